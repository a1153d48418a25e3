from etec.plot._band import band as band
from etec.plot._braid import braid as braid
from etec.plot._check import check as check
from etec.plot._cleaning import cleaning as cleaning
from etec.plot._experiments import comparison as comparison, timeline as timeline
from etec.plot._groups import coherent_sets as coherent_sets, eddies as eddies
from etec.plot._growth import growth as growth, rates as rates
from etec.plot._maps import ftle as ftle, stretching as stretching
from etec.plot._movie import movie as movie
from etec.plot._spectrum import lyapunov as lyapunov
from etec.plot._summary import summary as summary
from etec.plot._tracks import trajectories as trajectories
