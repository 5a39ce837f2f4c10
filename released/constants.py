"""Constants that nothing uses now, with their released values. Each group follows its module's name."""

import re

from chebpvc.fixedpoint.formats import SCORE, SHARE
from chebpvc.golden.feature_names import FIRST_FEATURES, FIRST_GROUPS

# analysis.api
MAX_MISSING_S = 0.02
QRS_REACH_S = 0.1
DISTURBED_S = (0.25, 0.5)
DRIFTING_S = (1.0, 2.5)
# ecg.annotations
MARKS_PER_BLOCK = 50_000
# ecg.readers.wfdb_record
MICROVOLTS = re.compile(rb"/(\xc2?\xb5|\xce\xbc)V")
# fixedpoint.detector
LINE = 64
# fixedpoint.rhythm
RAISING_BIAS_WORD = SCORE.word(-0.5)
# fixedpoint.runs
WIDE_BEAT_EXCESS_WORD = SHARE.word(0.07)
# golden.contact
STILL_SHIFT = 4
# golden.context
FEATURES, FEATURE_GROUPS = FIRST_FEATURES, FIRST_GROUPS
# golden.detector
MURKY_SILENCE = 720
# golden.rhythm
SUMS = 8
LOST_SILENCE = 1440
RAISING_BIAS = -0.5
# golden.runs
WIDE_BEAT_EXCESS = 0.07
# golden.training.fit
COMMON_COUNT = 60
CONDENSED_PVC_SHARE = 0.25
# golden.training.waves
BLOCK_SAMPLES = 256
BLOCK_S = BLOCK_SAMPLES / 360
# hdl.board.top
POWER_ON_BITS = 8
LED_BITS = 6
# hdl.context
WORKING = (
    "sample_low sample_high next_low next_high next_interval next_spread after slot "
    "nearest nearest_distance family family_distance is_usual distance step rarest best value"
)
# hdl.parts
SMALLEST_BLOCK_BITS = 256
# hdl.timing
CONTEXT = 524
CONTEXT_PER_COEFFICIENT = 9
# papers.chebyshev
PRD_BEATS = 50
# papers.tqwt
TEST_SHARE = 0.3
# sim.runner
ICARUS_DUMP = 'module dump; initial begin $dumpfile("dump.fst"); $dumpvars(0, bench); end endmodule\n'
# sim.toolchain
MAKE_VARIABLES = "OPT_FAST=-O2 OPT_GLOBAL=-O0 CFG_CXXFLAGS_PCH_I=-include PYTHON3=python3"
