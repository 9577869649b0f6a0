/* A fixed amount of plain arithmetic, split between threads: what this machine can gain from a second thread. */
#include <pthread.h>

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
    for (uint32_t i = 0; i < threads; i++)
        if (pthread_create(&handles[i], NULL, multiply_and_add, &share) != 0) die("cannot start a thread");
    for (uint32_t i = 0; i < threads; i++) pthread_join(handles[i], NULL);
}
