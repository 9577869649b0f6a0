"""The first phase of a pass: threads take chunks of primitives, in order, and carry each from indices to bins."""

from __future__ import annotations

from pumice import jit
from pumice.jit import I64, LANES, Fields, Value, Var, when
from pumice.render import routines
from pumice.render.jobs import workers
from pumice.render.jobs.watchdog import alarm_raised
from pumice.render.layouts import BIN, DRAW, FEEDBACK, PASS, STATE, WORKER, WORKER_BYTES
from pumice.render.stages.layouts import FIRST_BATCH
from pumice.render.views import add_statistics, allocate


def _count(worker: Fields, state: Fields) -> None:
    draw, primitives = DRAW.at(worker.draw), worker.primitives
    add_statistics(
        state,
        vertices=jit.select(worker.first_primitive == 0, draw.count.zext(I64) * draw.instances.zext(I64), 0),
        primitives=primitives,
        shaded_vertices=worker.vertex_count,
        rasterized=jit.select((state.rasterizes != 0) & (state.chain == 0), primitives, 0),
    )


def allocate_vertices(worker: Fields, job: Fields, state: Fields) -> None:
    size = ((worker.vertex_count + (LANES - 1)) & -LANES) * state.vertex_size
    worker.set("vertices", allocate(worker, job.pointer, size, 16))


def set_up(worker: Fields, job: Fields, state: Fields, must_expand: Value) -> None:
    """Bin the worker's primitives, whose vertices are projected."""
    with when(must_expand | (state.corners < 3) | (state.polygon_mode != 0)) as expanding:
        jit.call(routines.EXPANSION(), worker.pointer)
    with expanding.otherwise():
        worker.set("viewport", 0)
        worker.set("layer", 0)
        jit.call(job.setup, worker.pointer, worker.primitives.zext(I64))


def _process(worker: Fields, job: Fields, state: Fields) -> None:
    jit.call(state.assemble, worker.pointer, worker.stage_memory + FIRST_BATCH)
    with when(state.statistics != 0, likely=False):
        _count(worker, state)
    with when(state.chain != 0) as chained:
        jit.call(routines.STEPPING(), worker.pointer, True)
    with chained.otherwise(), when(worker.primitives > 0):
        generated = FEEDBACK.at(job.feedback).item("generated", 0)
        with when(generated != 0, likely=False):
            jit.atomic("add", generated, worker.primitives.zext(I64))
        allocate_vertices(worker, job, state)
        must_expand = jit.call(state.vertex, worker.pointer) != 0
        with when((state.rasterizes != 0) & ~alarm_raised()):
            set_up(worker, job, state, must_expand)


def _find_draw(job: Fields, chunk: Value, number: Var) -> Fields:
    """Move `number` on to the chunk's draw, by bisection. Each draw has a chunk, which bounds how far that can be."""
    furthest = number.get() + (chunk - DRAW.element(job.draws, number.get()).first_chunk)
    last = Var(jit.minimum(furthest, job.draw_count.zext(I64) - 1))
    with jit.loop() as halving:
        halving.break_if(number.get() >= last.get())
        middle = (number.get() + last.get() + 1).lshr(1)
        started = DRAW.element(job.draws, middle).first_chunk <= chunk
        number.set(jit.select(started, middle, number.get()))
        last.set(jit.select(started, last.get(), middle - 1))
    return DRAW.element(job.draws, number.get())


def generate() -> None:
    with jit.function("main", 2) as (address, index):
        job = PASS.at(address)
        worker = WORKER.at(job.workers + index * WORKER_BYTES)
        worker.set("job", address)
        worker.set("bins", job.bins + index * (job.tiles_in_layer * job.layers).zext(I64) * BIN.size)
        worker.set("stage_memory", job.stage_memory + index * job.stage_bytes.zext(I64))
        for field in ("free", "free_end"):
            worker.set(field, 0)
        worker.set("scanned_draw", -1)
        number = Var(jit.const(I64, 0))
        with jit.loop() as taking:
            taking.break_if((jit.load_acquire(I64, job.address_of("allocated")) > job.budget) | alarm_raised())
            chunk = jit.atomic("add", job.address_of("next_chunk"), jit.const(I64, 1))
            with when(chunk >= job.chunk_count):
                job.set("all_taken", 1)
                jit.ret()
            workers.ask_for_help_if_slow()
            draw = _find_draw(job, chunk, number)
            state = STATE.at(draw.state)
            size = state.chunk_size.zext(I64)
            first = (chunk - draw.first_chunk) * size
            worker.assign(draw=draw.pointer, draw_number=number.get(), chunk=chunk, first_primitive=first)
            worker.assign(primitives=jit.umin(draw.primitives - first, size))
            _process(worker, job, state)
