"""What Python's own library needs under Wine 8. Windows needs none of it."""

import _winapi
import time
from multiprocessing import connection

# Wine has no CopyFile2, and shutil does without it if Python has none.
vars(_winapi).pop("CopyFile2", None)


# Wine loses reads and messages of no bytes, on which every process pool then hangs.
def is_ready(each):
    if not hasattr(each, "fileno"):
        return _winapi.WaitForSingleObject(each, 0) == _winapi.WAIT_OBJECT_0
    try:
        return _winapi.PeekNamedPipe(each.fileno())[0] > 0
    except BrokenPipeError:
        return True


def wait(objects, timeout=None):
    end = time.monotonic() + (float("inf") if timeout is None else timeout)
    while not (ready := [*filter(is_ready, objects)]) and time.monotonic() < end:
        time.sleep(0.005)
    return ready


send = connection.PipeConnection._send_bytes
connection.PipeConnection._send_bytes = lambda pipe, data: send(pipe, data or b" ")
connection.wait = wait
