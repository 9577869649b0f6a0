"""Calibrated timestamps. The device's clock is the host's CLOCK_MONOTONIC."""

import time

from pumice.abi import vk
from pumice.abi.boundary import entry_point
from pumice.abi.errors import Unsupported
from pumice.abi.structs import Pointer, enumerate_into

_CLOCKS = {
    vk.TIME_DOMAIN_DEVICE_KHR: time.CLOCK_MONOTONIC,
    vk.TIME_DOMAIN_CLOCK_MONOTONIC_KHR: time.CLOCK_MONOTONIC,
    vk.TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR: time.CLOCK_MONOTONIC_RAW,
}


@entry_point
def vkGetPhysicalDeviceCalibrateableTimeDomainsKHR(physical: int, count: Pointer, out: Pointer) -> int:
    return enumerate_into(count, out, list(_CLOCKS))


@entry_point
def vkGetCalibratedTimestampsKHR(device: int, count: int, infos: Pointer, out: Pointer, deviation: Pointer) -> None:
    domains = [infos[index].timeDomain for index in range(count)]
    if unknown := set(domains) - set(_CLOCKS):
        raise Unsupported(f"time domain {min(unknown)} is not supported")
    start = time.monotonic_ns()
    times = [time.clock_gettime_ns(_CLOCKS[domain]) for domain in domains]
    deviation[0] = time.monotonic_ns() - start + 1
    out[0:count] = times
