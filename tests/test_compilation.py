import os
import subprocess
import sys

SCRIPT = """
from hhjax.compilation import configure
configure()
import jax
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
jax.monitoring.register_event_listener(lambda event, **_: print(event))
print(jax.jit(lambda x: x + 1)(1))
"""


def start(cache):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
    environment["HHJAX_CACHE"] = str(cache)
    command = [sys.executable, "-W", "error", "-c", SCRIPT]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_runs_at_once_share_the_cache_and_it_can_be_turned_off(tmp_path):
    for run in [start(tmp_path), start(tmp_path)]:
        assert run.communicate()[0].endswith("2\n")
    assert "cache_hits" in start(tmp_path).communicate()[0]
    output = start("off").communicate()[0]
    assert output.endswith("2\n") and "cache_hits" not in output and not os.path.exists("off")  # noqa: PTH110
