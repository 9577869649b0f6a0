/* A fixed amount of plain arithmetic, split between threads: what this machine can gain from a second thread. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <pthread.h>
#include <sched.h>

#include "bench.h"

enum { ITERATIONS = 6000000, VALUES = 64, MAX_THREADS = 256 };

/* The values are independent, so the loop fills a core's arithmetic units as a renderer does. */
static void *multiply_and_add(void *iterations) {
    float values[VALUES];
    for (uint32_t i = 0; i < VALUES; i++) values[i] = (float)i;
    for (uint32_t left = *(const uint32_t *)iterations; left > 0; left--)
        for (uint32_t i = 0; i < VALUES; i++) values[i] = values[i] * 0.999f + 0.5f;
    volatile float sum = 0;
    for (uint32_t i = 0; i < VALUES; i++) sum += values[i];
    return NULL;
}

void spin(uint32_t threads) {
    if (threads > MAX_THREADS) die("at most %d threads can spin", MAX_THREADS);
    pthread_t handles[MAX_THREADS];
    uint32_t share = ITERATIONS / threads;
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) die("cannot read the CPUs that this process may use");
    /* New threads often share a core at first, which would understate the gain, so each is given its own. */
    size_t cpu = CPU_SETSIZE - 1;
    for (uint32_t i = 0; i < threads; i++) {
        do cpu = (cpu + 1) % CPU_SETSIZE;
        while (!CPU_ISSET(cpu, &allowed));
        cpu_set_t own;
        CPU_ZERO(&own);
        CPU_SET(cpu, &own);
        pthread_attr_t attributes;
        pthread_attr_init(&attributes);
        pthread_attr_setaffinity_np(&attributes, sizeof own, &own);
        if (pthread_create(&handles[i], &attributes, multiply_and_add, &share) != 0) die("cannot start a thread");
        pthread_attr_destroy(&attributes);
    }
    for (uint32_t i = 0; i < threads; i++) pthread_join(handles[i], NULL);
}
