"""The first phase of a pass: threads take chunks of primitives, in order, and carry each from indices to bins."""

from __future__ import annotations

from pumice import jit
from pumice.jit import I32, I64, LANES, Fields, Value, Var, when
from pumice.render.layouts import BIN, CHUNK, DRAW_HEAD, DRAW_SIZE, PASS, STATE, STATISTICS, WORKER, WORKER_BYTES
from pumice.render.views import alarm_raised, allocate


def primitives_in_instance(draw: Fields, state: Fields) -> Value:
    step = state.primitive_step
    return jit.subtract_to_zero(draw.count, state.corners - step).udiv(step)


def _add_statistics(worker: Fields, state: Fields) -> None:
    draw, primitives = DRAW_HEAD.at(worker.draw), worker.primitives.zext(I64)
    for name, amount in {
        "vertices": jit.select(worker.first_primitive == 0, draw.count.zext(I64) * draw.instances.zext(I64), 0),
        "primitives": primitives,
        "shaded_vertices": worker.vertex_count.zext(I64),
        "rasterized": jit.select(state.rasterizes != 0, primitives, 0),
    }.items():
        jit.atomic("add", STATISTICS.at(state.statistics).address_of(name), amount)


def _process(worker: Fields, job: Fields, state: Fields) -> None:
    jit.call(state.assemble, worker.pointer)
    with when(state.statistics != 0, likely=False):
        _add_statistics(worker, state)
    with when(worker.primitives > 0):
        size = ((worker.vertex_count + (LANES - 1)) & -LANES) * state.vertex_size
        worker.set("vertices", allocate(worker, job.pointer, size, 16))
        must_expand = jit.call(state.vertex, worker.pointer) != 0
        with when((state.rasterizes != 0) & ~alarm_raised()):
            with when(must_expand | (state.corners < 3) | (state.polygon_mode != 0)) as expanding:
                with when(job.expand == 0, likely=False):
                    jit.call(job.find_expansion, job.pointer)
                with when(job.expand != 0) as found:
                    jit.call(job.expand, worker.pointer)
                with found.otherwise():
                    job.set("failed", 1)
            with expanding.otherwise():
                worker.set("viewport", 0)
                worker.set("layer", 0)
                jit.call(job.setup, worker.pointer, worker.primitives.zext(I64))


def generate() -> None:
    with jit.function("main", 2) as (address, index):
        job = PASS.at(address)
        worker = WORKER.at(job.workers + index * WORKER_BYTES)
        worker.set("job", address)
        worker.set("bins", job.bins + index * (job.tiles_in_layer * job.layers).zext(I64) * BIN.size)
        for field in ("free", "free_end"):
            worker.set(field, 0)
        worker.set("scanned_draw", -1)
        # Each thread finds its chunks by walking the draws for itself, so no list of chunks is ever made.
        number, first_chunk = Var(jit.const(I32, 0)), Var(jit.const(I64, 0))
        with jit.loop() as taking:
            taking.break_if((jit.load_acquire(I64, job.address_of("allocated")) > job.budget) | alarm_raised())
            chunk = jit.atomic("add", job.address_of("next_chunk"), jit.const(I64, 1))
            with jit.loop() as walking:
                with when(number.get() >= job.draw_count):
                    job.set("last_round", 1)
                    jit.ret()
                draw = DRAW_HEAD.at(job.draws + number.get().zext(I64) * DRAW_SIZE)
                total = primitives_in_instance(draw, STATE.at(draw.state)).zext(I64) * draw.instances.zext(I64)
                first = (chunk - first_chunk.get()) * CHUNK
                worker.set("draw", draw.pointer)
                worker.set("first_primitive", first)
                worker.set("primitives", jit.umin(total - first, CHUNK).zext(I32))
                walking.break_if(first.ult(total))
                first_chunk.add((total + (CHUNK - 1)).udiv(CHUNK))
                number.add(1)
            worker.set("chunk", chunk.zext(I32))
            worker.set("draw_number", number.get())
            _process(worker, job, STATE.at(DRAW_HEAD.at(worker.draw).state))
