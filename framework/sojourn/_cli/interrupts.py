"""Makes sure that Ctrl-C stops a command."""

from __future__ import annotations

import _thread
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def never_lost() -> Iterator[None]:
    """Python drops an interrupt that lands in a finaliser, so such a one is sent again a moment later."""
    usual = sys.unraisablehook

    def resend(unraisable: sys.UnraisableHookArgs) -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(0.02, _thread.interrupt_main).start()
        else:
            usual(unraisable)

    sys.unraisablehook = resend
    try:
        yield
    finally:
        sys.unraisablehook = usual
