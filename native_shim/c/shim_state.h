/* What the bootstrap and the Python driver share. cffi parses this file too, so it has no preprocessor lines. */
typedef struct {
    uint64_t fingerprint;            /* of the command table that the library was built from */
    uint64_t *slots;                 /* where each command goes; 0 until Python has bound it */
    uint64_t *entries;               /* the trampolines that programs are given */
    int (*through_loader)(void);     /* whether this thread's current call came from the Khronos loader */
    void (*raise_in_host)(uint64_t); /* re-raise this exception object once the current call has returned */
    uint64_t (*bind)(uint64_t);      /* set by Python: fill a slot and return its target, or 0 */
    uint64_t (*at_exit)(uint64_t);   /* set by Python: 0 brings the queues to rest, 1 also runs the exit hooks */
    uint64_t drained;                /* set by Python at exit: all work has finished, and no device is lost */
    int64_t collector_holds;         /* see abi/collector.py */
    uint64_t collector_was_on;
} PumiceShim;
