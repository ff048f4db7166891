import errno
import importlib.util
import sys
from unittest.mock import Mock

import pytest
from numba.core import caching

from fieldinv._base import jit


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Gives one small kernel, as each new process would meet it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "_no_folder", type(jit._no_folder)())
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n", encoding="utf-8")

    def load():
        spec = importlib.util.spec_from_file_location("doubling", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return jit.kernel(module.double)

    return load


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cache_file_emptied_by_a_power_cut_is_made_again(fresh_kernel, tmp_path, ending):
    fresh_kernel()(1)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(b"")
    assert fresh_kernel()(2) == 4
    mended = fresh_kernel()
    assert (mended(3), len(mended.stats.cache_hits)) == (6, 1)
    assert "once" in jit.compiling_notice()


def refuse(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_does_not_stop_a_compilation(fresh_kernel, monkeypatch):
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert fresh_kernel()(2) == 4


def test_with_no_folder_to_keep_kernels_in_the_user_is_told_what_to_set(fresh_kernel, monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert fresh_kernel()(2) == 4
    assert "NUMBA_CACHE_DIR" in jit.compiling_notice()


def test_this_numba_takes_the_forgiving_cache(fresh_kernel):
    assert isinstance(fresh_kernel()._cache, jit._Cache)


def test_a_numba_with_another_kind_of_cache_keeps_it_and_is_logged(fresh_kernel, monkeypatch):
    class Changed(caching.FunctionCache):
        pass

    monkeypatch.setattr("numba.core.dispatcher.FunctionCache", Changed)
    monkeypatch.setattr(jit, "_log", Mock())
    assert fresh_kernel()(2) == 4
    again = fresh_kernel()
    assert (again(3), len(again.stats.cache_hits), type(again._cache)) == (6, 1, Changed)
    assert "deleted by hand" in jit._log.warning.call_args.args[0]
