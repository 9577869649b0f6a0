"""Carries a chunk through its chain, depth first, so that no more than one batch of each stage exists at a time.

A chunk can make any number of primitives. Once the arena is past the pass's limit the chunk is set aside between two
steps, and `passes` has it go on when there is room again.
"""

from __future__ import annotations

from typing import Final

from pumice import jit
from pumice.jit import BOOL, I32, I64, Fields, Value, Var, threads, when
from pumice.render.jobs import workers
from pumice.render.jobs.watchdog import alarm_raised
from pumice.render.layouts import DRAW, FEEDBACK, NO_TURN, PASS, STATE, WORKER
from pumice.render.stages.layouts import BATCH, CHAIN, FIRST_BATCH, PROGRESS, stream_range
from pumice.shader.resources import MAX_VERTEX_STREAMS

_NAP: Final = 50_000  # nanoseconds


class _Stepper:
    def __init__(self, worker: Fields) -> None:
        self._worker = worker
        self._job = PASS.at(worker.job)
        self._progress = PROGRESS.at(worker.stage_memory)
        self._chain = CHAIN.at(STATE.at(DRAW.at(self._progress.draw).state).chain)

    def _batch(self, step: Value) -> Fields:
        return BATCH.at(jit.at(self._progress.pointer, self._chain.item("batches", step)))

    def _must_stop(self) -> Value:
        return (jit.load_acquire(I64, self._job.address_of("allocated")) > self._job.limit) | alarm_raised()

    def _stop_if_need_be(self) -> None:
        with when(self._must_stop(), likely=False):
            self._progress.set("set_aside", 1)
            jit.ret()

    def _await_turn(self) -> None:
        """Chunks capture in order. If an earlier one was set aside, the arena is past its limit for this one too."""
        turn = self._job.address_of("turn")

        def ready() -> Value:
            return jit.load_acquire(I64, turn) == self._progress.turn

        with jit.loop() as waiting:
            waiting.break_if(threads.spin_until(ready, workers.POOL().spin))
            self._stop_if_need_be()
            threads.sleep_while(turn, (self._progress.turn - 1).zext(I32), jit.const(I64, _NAP))

    def _pass_turn(self) -> None:
        jit.store_release(self._job.address_of("turn"), self._progress.turn + 1)
        self._progress.set("turn", NO_TURN)

    def _capture_and_count(self, batch: Fields) -> None:
        with when(self._progress.turn != NO_TURN):
            self._await_turn()
            with when(self._chain.capture != 0):
                jit.call(self._chain.capture, self._job.feedback, batch.pointer)
            more = Var(jit.const(BOOL, 0))
            with jit.count(0, self._chain.last) as step:
                more.set(more.get() | (self._batch(step).pending != 0))
            with when(~more.get()):
                self._pass_turn()
        for stream in range(MAX_VERTEX_STREAMS):
            counter = FEEDBACK.at(self._job.feedback).item("generated", stream)
            with when(counter != 0, likely=False):
                first, end = stream_range(batch, stream)
                jit.atomic("add", counter, (end - first).zext(I64))

    def run(self) -> None:
        progress, chain = self._progress, self._chain
        self._worker.assign(draw=progress.draw, draw_number=progress.draw_number, chunk=progress.chunk)
        progress.set("set_aside", 0)
        with jit.loop() as stepping:
            step = progress.step
            stepping.break_if(step < 0)
            batch = self._batch(step)
            with when(batch.pending == 0):
                progress.set("step", step - 1)
            stepping.continue_if(batch.pending == 0)
            self._stop_if_need_be()
            with when((step == chain.last) & (batch.taken == 0)):
                self._capture_and_count(batch)
            following = self._batch(step + 1)
            jit.call(chain.item("steps", step), self._worker.pointer, batch.pointer, following.pointer)
            with when(alarm_raised(), likely=False):  # the step may have been cut short
                jit.ret()
            with when(step != chain.last):
                following.assign(taken=0, pending=following.count != 0)
                progress.set("step", step + 1)
        with when(progress.turn != NO_TURN):
            self._await_turn()
            self._pass_turn()


def generate() -> None:
    """The routine starts the worker's chunk, whose primitives are assembled, or goes on with the one set aside."""
    with jit.function("main", 2) as (address, starts):
        worker = WORKER.at(address)
        with when(starts != 0):
            draw, batch = DRAW.at(worker.draw), BATCH.at(worker.stage_memory + FIRST_BATCH)
            turn = jit.select(
                draw.first_turn == NO_TURN, NO_TURN, draw.first_turn + worker.chunk - draw.first_chunk.zext(I32)
            )
            PROGRESS.at(worker.stage_memory).assign(
                draw=draw.pointer, draw_number=worker.draw_number, chunk=worker.chunk, step=0, turn=turn.sext(I64)
            )
            jit.call(STATE.at(draw.state).vertex, address, batch.pointer)
            batch.assign(taken=0, pending=batch.count != 0)
        _Stepper(worker).run()
