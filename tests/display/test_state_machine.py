"""No order of calls and actions gives two holders, two producers, a leaked reference or an illegal result."""

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from pumice.abi import registry, vk
from pumice.abi.errors import VulkanError
from pumice.display.android import WindowError
from pumice.display.chain import MODE_LOST, ChainRequest
from pumice.display.director import perform
from pumice.display.displays import Mode
from pumice.display.eventlog import EventLog
from pumice.display.scenario import Display, Event
from pumice.display.windows import ANY_SIZE, PlaneSurface
from pumice.display.world import World

SIZE = (64, 32)
PICK = st.integers(0, 7)
INSTANCE = st.sampled_from(["first", "second"])
WINDOW_ACTIONS = ["minimize", "restore", "lose-focus", "gain-focus", "lose-surface", "destroy-window"]
DISPLAY_ACTIONS = ["unplug", "plug", "claim-display", "release-display"]
EVENTS = st.sampled_from(
    [Event(after_frame=1, do=action, window=window) for action in WINDOW_ACTIONS for window in (None, 0, 1)]
    + [Event(after_frame=1, do=action, display=name) for action in DISPLAY_ACTIONS for name in "ab"]
    + [Event(after_frame=1, do="resize", size=size) for size in (SIZE, (16, 16), (0, 8))]
    + [Event(after_frame=1, do="rotate", degrees=degrees) for degrees in (0, 90)]
)


class CountingLog(EventLog):
    broken = 0

    def broken_rule(self, vuid, message):
        self.broken += 1


class RealWindow:
    def __init__(self):
        self.extent = SIZE

    def size(self):
        return self.extent

    def resize(self, size):
        self.extent = size

    def exists(self):
        return True


def pick(items, index):
    return list(items)[index % len(items)]


class Programs(RuleBasedStateMachine):
    """Keeps its own books on references and on what the program was told, and compares the model with them."""

    def __init__(self):
        super().__init__()
        self.log = CountingLog()
        self.world = World([Display("a", SIZE), Display("b", SIZE, "compositor")], self.log)
        self.real = RealWindow()
        self.surfaces, self.chains = [], []
        self.references = {}
        self.cpu_windows = set()

    def call(self, command, function, *args):
        """Run one command, check its result against the registry, and give (result, value)."""
        broken = self.log.broken
        try:
            value = function(*args)
            result = value[0] if isinstance(value, tuple) else value if isinstance(value, int) else vk.SUCCESS
        except VulkanError as error:
            result, value = error.result, None
        assert result in registry.allowed_results(command), (command, result)
        assert result != vk.ERROR_UNKNOWN
        assert result != vk.ERROR_VALIDATION_FAILED or self.log.broken > broken
        return result, value

    @initialize()
    def start_with_two_rivals(self):
        self.create_window()
        for index, kind in enumerate(("android", "headless")):
            self.create_surface(kind, "first", 0)
            self.create_swapchain(index, None, True, None)

    @rule()
    def create_window(self):
        self.references[self.world.create_android_window(SIZE)] = 1

    def windows(self):
        return [window for window in self.references if window.references]

    @precondition(lambda self: self.windows())
    @rule(index=PICK, what=st.sampled_from(["acquire", "release", "lock", "unlock"]))
    def use_window(self, index, what):
        window = pick(self.windows(), index)
        if what == "acquire":
            window.references += 1
            self.references[window] += 1
        elif what == "release":
            assert self.world.release_android_window(window) == (self.references[window] > 0)
            self.references[window] = max(0, self.references[window] - 1)
        else:
            try:
                window.lock(None) if what == "lock" else window.unlock()
                self.cpu_windows.add(window)
            except WindowError as error:
                assert error.status in (-19, -22, -38)

    @rule(kind=st.sampled_from(["headless", "xcb", "android", "display"]), instance=INSTANCE, index=PICK)
    def create_surface(self, kind, instance, index):
        world = self.world
        command, *call = {
            "headless": ("vkCreateHeadlessSurfaceEXT", world.headless_surface, instance),
            "xcb": ("vkCreateXcbSurfaceKHR", world.native_surface, instance, "xcb", 1, self.real),
            "android": (
                "vkCreateAndroidSurfaceKHR",
                world.android_surface,
                instance,
                pick([*self.windows(), None], index),
            ),
            "display": (
                "vkCreateDisplayPlaneSurfaceKHR",
                world.plane_surface,
                instance,
                pick(world.displays, index),
                Mode(SIZE, 60_000),
                SIZE,
            ),
        }[kind]
        _, surface = self.call(command, *call)
        if surface is not None:
            self.surfaces.append(surface)

    @precondition(lambda self: self.surfaces)
    @rule(index=PICK)
    def destroy_surface(self, index):
        surface = pick(self.surfaces, index)
        if self.world.destroy_surface(surface):
            self.surfaces.remove(surface)

    @precondition(lambda self: self.surfaces)
    @rule(
        index=PICK,
        old=st.none() | st.just("current") | PICK,
        controlled=st.booleans(),
        extent=st.sampled_from([None, None, SIZE, (0, 0)]),
    )
    def create_swapchain(self, index, old, controlled, extent):
        surface = pick(self.surfaces, index)
        old = surface.window.chain if old == "current" else None if old is None else pick([*self.chains, None], old)
        if extent is None:
            _, offer = self.call("vkGetPhysicalDeviceSurfaceCapabilitiesKHR", lambda: [surface.capabilities()])
            extent = offer[0].current_extent if offer and offer[0].current_extent != ANY_SIZE else SIZE
        request = ChainRequest(extent, vk.FORMAT_R8G8B8A8_UNORM, 3, application_controlled=controlled)
        _, chain = self.call("vkCreateSwapchainKHR", self.world.create_chain, surface, request, old)
        if chain is not None:
            self.chains.append(chain)

    @precondition(lambda self: self.chains)
    @rule(index=PICK)
    def destroy_swapchain(self, index):
        self.chains.pop(index % len(self.chains)).destroy()

    @precondition(lambda self: self.chains)
    @rule(index=PICK)
    def acquire_image(self, index):
        chain = pick(self.chains, index)
        held = set(chain.held)
        result, (_, image) = self.call("vkAcquireNextImageKHR", chain.acquire_image)
        assert (image is not None) == (result in (vk.SUCCESS, vk.SUBOPTIMAL_KHR))
        assert image not in held
        assert result != vk.NOT_READY or len(held) == chain.image_count

    @precondition(lambda self: self.chains)
    @rule(index=PICK, image=PICK)
    def present(self, index, image):
        chain = pick(self.chains, index)
        image = pick(sorted(chain.held) or [0], image)
        result, _ = self.call("vkQueuePresentKHR", chain.present, image)
        assert image not in chain.held
        if result >= 0:
            assert chain.exclusive == chain.request.application_controlled
            assert not chain.surface.lost and chain.window.visible
        assert result != MODE_LOST or chain.request.application_controlled

    @precondition(lambda self: self.chains)
    @rule(index=PICK)
    def acquire_exclusive(self, index):
        chain = pick(self.chains, index)
        was_free = chain.window.display.owner in ("none", "compositor")
        result, _ = self.call("vkAcquireFullScreenExclusiveModeEXT", chain.acquire_exclusive)
        assert result != vk.SUCCESS or (was_free and chain.exclusive)

    @precondition(lambda self: self.chains)
    @rule(index=PICK)
    def release_exclusive(self, index):
        chain = pick(self.chains, index)
        self.call("vkReleaseFullScreenExclusiveModeEXT", chain.release_exclusive)
        assert not chain.exclusive

    @rule(index=PICK, instance=INSTANCE)
    def acquire_display(self, index, instance):
        display = pick(self.world.displays, index)
        available = display.direct is instance or (display.owner == "none" and display.plugged)
        result, _ = self.call("vkAcquireWinrtDisplayNV", display.acquire_direct, instance)
        assert (result == vk.SUCCESS) == available

    @rule(index=PICK, instance=INSTANCE)
    def release_display(self, index, instance):
        display = pick(self.world.displays, index)
        holder = display.direct
        self.call("vkReleaseDisplayEXT", display.release_direct, instance)
        assert display.direct is (None if holder is instance else holder)

    @rule(event=EVENTS)
    def act(self, event):
        perform(self.world, event)

    @invariant()
    def a_display_has_one_holder_with_a_right_to_it(self):
        for display in self.world.displays:
            chain = display.exclusive
            assert chain is None or display.direct is None
            assert display.direct is None or (display.plugged and not display.compositor)
            if chain is not None:
                assert chain in self.chains and not chain.retired and not chain.surface.lost
                assert chain.request.application_controlled and chain.window.focused and display.plugged

    @invariant()
    def only_the_holder_scans_out(self):
        for chain in self.chains:
            if isinstance(chain.surface, PlaneSurface) and not chain.surface.lost:
                display = chain.window.display
                assert display.plugged and not display.compositor and display.direct in (None, chain.surface.instance)

    @invariant()
    def a_window_has_one_producer_and_one_swapchain(self):
        for window in self.references:
            assert sum(surface.window is window for surface in self.surfaces) + (window in self.cpu_windows) <= 1
        evicted = [chain for chain in self.chains if isinstance(chain.surface, PlaneSurface) and chain.surface.lost]
        current = [chain.window for chain in self.chains if not (chain.retired or chain._orphaned or chain in evicted)]
        assert len(current) == len(set(current))

    @invariant()
    def references_add_up(self):
        for window, own in self.references.items():
            assert window.references == own + sum(surface.window is window for surface in self.surfaces)
            assert (window in self.world.windows) == (window.references > 0)

    def teardown(self):
        for instance in ("first", "second"):
            self.world.forget_instance(instance)
        for window, own in self.references.items():
            for _ in range(own):
                self.world.release_android_window(window)
        assert self.world.windows == []
        assert all(display.owner in ("none", "compositor") for display in self.world.displays)


TestPrograms = Programs.TestCase
TestPrograms.settings = settings(
    max_examples=100,
    stateful_step_count=60,
    derandomize=True,
    database=None,
    phases=[Phase.generate],  # shrinking a failure takes minutes
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
