"""Opens the stage as an instance is created, if any setting asks for one. A plain run imports nothing more."""

import sys

from pumice import settings


def configure() -> None:
    chosen = settings.current()
    if chosen.scenario or chosen.frames or chosen.events or chosen.session or "pumice.wsi.stage" in sys.modules:
        from pumice.wsi import stage

        stage.configure()
