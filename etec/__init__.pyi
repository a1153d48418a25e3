from etec import flows as flows, plot as plot
from etec._band.run import run as run
from etec._band.tracker import Tracker as Tracker
from etec._base.errors import (
    CollisionError as CollisionError,
    CollisionWarning as CollisionWarning,
    EtecWarning as EtecWarning,
    InputError as InputError,
)
from etec._base.findings import Finding as Finding
from etec._base.version import __version__ as __version__
from etec._braids.braid import Braid as Braid, braid as braid
from etec._io.read import read as read
from etec._maps.eddies import Eddies as Eddies, eddies as eddies
from etec._maps.lyapunov import FTLE as FTLE, ftle as ftle
from etec._maps.sets import CoherentSets as CoherentSets, coherent_sets as coherent_sets
from etec._maps.spectrum.measure import lyapunov as lyapunov
from etec._maps.spectrum.result import Lyapunov as Lyapunov
from etec._maps.stretching import Stretching as Stretching, stretching as stretching
from etec._record.curves import circle as circle
from etec._record.record import Record as Record, growth as growth, record as record
from etec._report.page import Report as Report, report as report
from etec._results.phases import Phase as Phase
from etec._results.result import Growth as Growth, Result as Result
from etec._results.snapshot import Band as Band
from etec._studies.check import check as check
from etec._studies.clean import clean as clean
from etec._studies.experiments.compare import compare as compare
from etec._studies.experiments.comparison import Comparison as Comparison
from etec._studies.experiments.timeline import Timeline as Timeline, timeline as timeline
from etec._studies.outcome import Check as Check, Study as Study
from etec._tracks.trajectories import Trajectories as Trajectories
