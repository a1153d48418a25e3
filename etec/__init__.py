from etec import flows
from etec._errors import CollisionError, CollisionWarning, EtecWarning, InputError
from etec._result import Growth, Result
from etec._run import run
from etec._snapshot import Band
from etec._tracker import Tracker
from etec._trajectories import Trajectories
from etec._version import __version__
