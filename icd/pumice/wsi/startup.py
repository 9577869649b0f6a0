"""Opens the stage as an instance is created, if any setting asks for one. A plain run imports nothing more."""

import sys

from pumice import settings


def configure() -> None:
    chosen = settings.current()
    wanted = (chosen.scenario, chosen.frames, chosen.events, chosen.session, chosen.max_frames, chosen.fixed_fps)
    if any(wanted) or "pumice.wsi.stage" in sys.modules:
        from pumice.wsi import stage

        stage.configure()
