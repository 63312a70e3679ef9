from hetcp._checks import HetcpWarning
from hetcp.mean_change import *
from hetcp.segmentation import *
from hetcp.simulation import *
from hetcp.variance import *
