"""The result of a case, and the folder in which a run keeps its results."""

import json
import threading
from dataclasses import asdict, dataclass
from pathlib import Path

from tools.common import ToolError

PASSING = frozenset({"Pass", "QualityWarning", "CompatibilityWarning"})
NOT_SUPPORTED, CRASH, HANG = "NotSupported", "Crash", "Hang"


@dataclass(frozen=True)
class Result:
    case: str
    status: str
    message: str
    output: str  # what the process printed during the case, the driver's own lines included
    seconds: float

    @property
    def passed(self) -> bool:
        return self.status in PASSING

    @property
    def supported(self) -> bool:
        return self.status != NOT_SUPPORTED

    @property
    def failed(self) -> bool:
        return self.supported and not self.passed


class RunFolder:
    """Holds cases.txt (the plan), results.jsonl (written as cases end) and logs/ (the suite's log of each failure)."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._plan = self.path / "cases.txt"
        self._results = self.path / "results.jsonl"
        self._lock = threading.Lock()

    def start(self, cases: list[str]) -> None:
        if self._plan.exists():
            raise ToolError(f"{self.path} already holds a run: use --resume, or another --out")
        (self.path / "logs").mkdir(parents=True, exist_ok=True)
        self._plan.write_text("".join(f"{case}\n" for case in cases))
        self._results.touch()

    def results(self) -> list[Result]:
        if not self._plan.exists():
            raise ToolError(f"{self.path} holds no run")
        results = [Result(**json.loads(line)) for line in self._results.read_text().splitlines()]
        return sorted(results, key=lambda result: result.case)

    def unfinished(self) -> list[str]:
        finished = {result.case for result in self.results()}
        return [case for case in self._plan.read_text().splitlines() if case not in finished]

    def add(self, result: Result) -> None:
        with self._lock, self._results.open("a") as file:
            file.write(json.dumps(asdict(result)) + "\n")

    def keep_log(self, case: str, log: str) -> None:
        (self.path / "logs" / f"{case[-240:]}.xml").write_text(log)
