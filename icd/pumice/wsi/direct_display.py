"""`VkDisplayKHR` and `VkDisplayModeKHR`: each instance's handles for the model's displays."""

from pumice.abi.errors import InitializationFailed
from pumice.abi.handles import Object, register, unregister
from pumice.abi.structs import ffi
from pumice.device.instance import Instance
from pumice.display.displays import Mode, VirtualDisplay
from pumice.wsi import stage
from pumice.wsi.stage import Stage


class DisplayMode(Object):
    def __init__(self, display: "Display", mode: Mode) -> None:
        self.display = display
        self.mode = mode
        register(self)


class Display(Object):
    """Each display has one plane, whose index is also the display's WinRT id."""

    def __init__(self, home: Stage, instance: Instance, plane: int, model: VirtualDisplay) -> None:
        self.stage = home
        self.instance = instance
        self.plane = plane
        self.model = model
        self.c_name = ffi.new("char[]", model.name.encode())
        self.builtin_modes = [DisplayMode(self, mode) for mode in model.modes()]
        self._created_modes: list[DisplayMode] = []
        register(self)

    def create_mode(self, mode: Mode) -> DisplayMode:
        rules = {"width-01990": mode.size[0], "height-01991": mode.size[1], "refreshRate-01992": mode.refresh_rate}
        zeros = [rule for rule, value in rules.items() if value == 0]
        for rule in zeros:
            self.stage.broken_rule(f"VUID-VkDisplayModeParametersKHR-{rule}", f"{rule.partition('-')[0]} is zero")
        if zeros or not self.model.accepts(mode):
            raise InitializationFailed
        self._created_modes.append(DisplayMode(self, mode))
        return self._created_modes[-1]

    def acquire(self) -> None:
        with self.stage.world.changed:
            self.model.acquire_direct(self.instance)
        self.stage.wake()

    def release(self) -> None:
        with self.stage.world.changed:
            self.model.release_direct(self.instance)
        self.stage.wake()

    def forget(self) -> None:
        for handle in (self, *self.builtin_modes, *self._created_modes):
            unregister(handle)


_displays: dict[tuple[Stage, Instance], list[Display]] = {}


def displays_of(instance: Instance) -> list[Display]:
    """Every display, plugged in or not. The handles last as long as the instance."""
    home = stage.current()
    key = (home, instance)

    def forget() -> None:
        for display in _displays.pop(key):
            display.forget()

    with home.world.changed:
        if key not in _displays:
            _displays[key] = [Display(home, instance, *entry) for entry in enumerate(home.world.displays)]
            home.adopt(instance)
            instance.on_destroy.append(forget)
        return _displays[key]
