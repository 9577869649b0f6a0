/* What libpumice.so and the Python driver share. cffi parses this file too, so it has no preprocessor lines. */
typedef struct {
    uint64_t fingerprint; /* of the command table that the library was built from */

    /* One element for each command. A program calls its entry, which only jumps to what its slot holds. */
    uint64_t *entries;
    uint64_t *slots;   /* its guard, or its machine code */
    uint64_t *guards;  /* C that goes on to the code, or else to the target, and has Python bind one if both are 0 */
    uint64_t *code;    /* machine code, which needs nothing of Python */
    uint64_t *targets; /* a cffi function */
    uint64_t *counts;  /* of the calls that reached machine code by way of a guard */

    int64_t (*enter)(void);        /* prepare this thread for Python; negative if Python cannot run */
    void (*leave)(int64_t);        /* takes what `enter` returned */
    int (*through_loader)(void);   /* whether this thread's current call came from the Khronos loader */
    uint64_t (*interrupted)(void); /* after EINTR: whether a Python host's signal handler wants the wait to end */

    /* Set by Python. */
    uint64_t (*bind)(uint64_t);
    uint64_t (*at_exit)(uint64_t);     /* 0 brings work to rest, 1 also runs the exit hooks */
    uint64_t (*around_fork)(uint64_t); /* 1 before, 0 after */
    uint64_t (*serve)(uint64_t);       /* see abi/remote.py */

    /* Used only while the host's interpreter is shared: see abi/shared.py. */
    int (*entered)(void);
    void (*raise_in_host)(uint64_t);
    uint64_t drained;
    int64_t collector_holds;
    uint64_t collector_was_on;
} PumiceShim;
