"""Calls from a Python host into the driver's interpreter, whose modules and objects are not the host's."""

import os
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

from pumice.abi import native
from pumice.abi.errors import InitializationFailed
from pumice.abi.native import ffi

_Result = TypeVar("_Result")

_LIBRARY = os.path.join(os.path.dirname(os.path.dirname(os.path.abspath(__file__))), "lib", "libpumice.so")


def call(function: Callable[..., _Result], *arguments: object) -> _Result:
    """Run a module's function in the driver, starting that if need be. All that goes either way is pickled."""
    serve_there = native.function(native.symbol("pumice_serve", native.dlopen(_LIBRARY)), "uint64_t(*)(uint64_t)")
    request = pickle.dumps((function, arguments))
    data = ffi.from_buffer(request)
    message = ffi.new("uint64_t[]", [native.address_of(data), len(request)])
    if not serve_there(native.address_of(message)):
        raise InitializationFailed("the driver cannot run in this process; stderr says why")
    reply = bytes(native.view(message[0], message[1]))
    native.munmap(message[0], message[1])
    result: _Result
    result, error = pickle.loads(reply)
    if error is not None:
        raise error
    return result


def serve(message: int) -> bool:
    """The driver's side. The message's address and size become the reply's, which the caller unmaps."""
    words: Any = ffi.cast("uint64_t *", message)
    try:
        function, arguments = pickle.loads(native.view(words[0], words[1]))
        reply = pickle.dumps((function(*arguments), None))
    except Exception as error:
        reply = pickle.dumps((None, error))
    words[0], words[1] = native.mmap(len(reply)), len(reply)
    native.view(words[0], words[1])[:] = reply
    return True
