from functools import partial

from tests.support import waiting

# These tests run many processes at once, on a machine that may be busy with other tests too.
PATIENCE_S = 240
wait_for = partial(waiting.wait_for, timeout_s=PATIENCE_S)
