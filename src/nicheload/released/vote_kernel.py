"""`elect` of release 0.2.0, which always used the compiled kernels."""

from nicheload.niche.plausibility.routines import COMPILED

elect = COMPILED.elect
