"""Speaks deqp-vk's command line and output. Each case does what its name says."""

import os
import sys
import time

CASES = [
    *(f"dEQP-VK.large.pass_{index}" for index in range(100)),
    *(f"dEQP-VK.small.pass_{index}" for index in range(2)),
    *(f"dEQP-VK.rough.{name}" for name in ("fail_1", "fail_2", "crash", "pass_1", "hang", "lose", "pass_2", "skip")),
    "dEQP-VK.graphicsfuzz.pass",
]


def run(cases, log):
    lost = False
    for case in cases:
        print(f"\nTest case '{case}'..", flush=True)
        print(f"#beginTestCaseResult {case}\n<Text>log of {case}</Text>", file=log, flush=True)
        name = case.rpartition(".")[2]
        lost |= name == "lose"
        if name == "crash":
            os.abort()
        elif name == "hang":
            time.sleep(600)
        elif lost:
            print("  Fail (VK_ERROR_DEVICE_LOST)")
        elif name.startswith("fail"):
            os.write(2, f"pumice: format {name[-1]} is not supported\n".encode())
            print("  Fail (Result images differ)")
        else:
            print("  NotSupported (No such feature)" if name == "skip" else "  Pass (Pass)")


if __name__ == "__main__":
    options = dict(argument.split("=", 1) for argument in sys.argv[1:])
    if options.get("--deqp-runmode") == "stdout-caselist":
        print("".join(f"TEST: {case}\n" for case in CASES))
    else:
        with open(options["--deqp-caselist-file"]) as cases, open(options["--deqp-log-filename"], "w") as log:
            run(cases.read().split(), log)
