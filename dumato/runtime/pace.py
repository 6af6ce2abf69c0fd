"""How much a warp may do in one launch."""

from dataclasses import dataclass

#: Short enough for Ctrl-C and a display watchdog, long enough that the host's share is small.
LAUNCH_SECONDS = 0.05
#: A search that is over sooner has gained nothing from a second launch.
_FIRST_PATIENCE = 6000


@dataclass
class Pace:
    #: Steps after which a warp ends the launch.
    budget: int
    #: Steps that a busy warp takes before it looks whether to stop.
    quantum: int
    #: A fixed pace makes an emulated run repeat exactly.
    is_fixed: bool = False
    #: Steps on one traversal after which a GPU's warp looks whether it must stop.
    slice: int = 1 << 16

    @classmethod
    def adaptive(cls, first_budget: int) -> "Pace":
        return cls(first_budget, max(1, first_budget // 64))

    @classmethod
    def fixed(cls, steps_per_launch: int, warps: int) -> "Pace":
        """As on a large GPU, however few the warps: a long budget, and a short wait for work."""
        return cls(max(steps_per_launch // max(warps, 512), 1 << 12), 256, is_fixed=True)

    def patience(self, elapsed: int, price: float) -> int:
        """Steps before idle warps may end a launch, when the search has taken `elapsed` so far.

        Warps that rebuild jobs of this `price` cannot stop, so the others must not stop for them.
        Growing with the search, it also bounds how often a search is interrupted.
        """
        return int(max(_FIRST_PATIENCE * (not elapsed), 2 * price, elapsed / 8))

    def adapt(self, steps: int, launch_seconds: float, host_seconds: float) -> None:
        """Learn from a launch whose busiest warp took `steps`."""
        if self.is_fixed:
            return
        if steps >= self.budget or launch_seconds > LAUNCH_SECONDS:
            fitting = min(steps, self.budget) * LAUNCH_SECONDS / max(launch_seconds, 1e-6)
            self.budget = max(1, int(min(max(fitting, self.budget / 8), self.budget * 4)))
        # A launch that ends early for rebalancing should still outlast the host's work on it.
        share = min(max(4 * host_seconds / LAUNCH_SECONDS, 1 / 64), 1 / 2)
        self.quantum = max(1, int(self.budget * share))
