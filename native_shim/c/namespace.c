/* Loads libpython into a linker namespace of its own, where no Python of the host's can meet it.
 *
 * Extension modules look for Python's symbols among the dependencies of the namespace's first object. Which libpython
 * that must name is known only now, so the object, the anchor, is written here. It holds no code. */
#define _GNU_SOURCE
#include <elf.h>
#include <fcntl.h>
#include <gnu/lib-names.h>
#include <link.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "bootstrap.h"
#include "bridge.h"

#define HOST_SYMBOL "pumice_host"

typedef struct {
    Elf64_Ehdr header;
    Elf64_Phdr segments[3];
    Elf64_Dyn dynamic[9];
    Elf64_Sym symbols[2];
    Elf64_Word hash[5];
    Host host;
    struct Strings {
        char none[1], symbol[sizeof HOST_SYMBOL], bridge[PATH_MAX], libpython[PATH_MAX], libc[PATH_MAX];
    } strings;
} Anchor;

#define AT(member) offsetof(Anchor, member)
#define STRING(member) offsetof(struct Strings, member)

static void (*adopt)(void);

static void find_host(Host *host)
{
    /* The C library's own allocator, whatever the host has put before it: a leak checker cannot see into Python's
     * arenas, and would report all that they point to. */
    void *libc = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
#define FROM_LIBC(name) host->name = dlsym(libc, #name);
#define AS_LINKED(name) host->name = name;
    HOST_ALLOCATOR(FROM_LIBC)
    HOST_FUNCTIONS(AS_LINKED)
}

static void describe(Anchor *anchor, const Install *install)
{
    extern const Elf64_Ehdr __ehdr_start; /* this library's own, for the machine and the ABI */
    const size_t dynamic = sizeof anchor->dynamic;
    *anchor = (Anchor){
        .header = __ehdr_start,
        .segments = {{PT_LOAD, PF_R | PF_W, 0, 0, 0, sizeof *anchor, sizeof *anchor, getpagesize()},
                     {PT_DYNAMIC, PF_R | PF_W, AT(dynamic), AT(dynamic), AT(dynamic), dynamic, dynamic, 8},
                     {PT_GNU_STACK, PF_R | PF_W}},
        .dynamic = {{DT_NEEDED, {STRING(bridge)}}, {DT_NEEDED, {STRING(libpython)}},
                    {DT_NEEDED, {STRING(libc)}},   {DT_HASH, {AT(hash)}},
                    {DT_STRTAB, {AT(strings)}},    {DT_STRSZ, {sizeof anchor->strings}},
                    {DT_SYMTAB, {AT(symbols)}},    {DT_SYMENT, {sizeof(Elf64_Sym)}}},
        .symbols[1] = {STRING(symbol), ELF64_ST_INFO(STB_GLOBAL, STT_OBJECT), STV_DEFAULT, 1, AT(host), sizeof(Host)},
        .hash = {1, 2, 1}, /* one bucket, two symbols, and the bucket holds the second */
        .strings = {.symbol = HOST_SYMBOL, .libc = LIBC_SO},
    };
    Elf64_Ehdr *header = &anchor->header;
    header->e_entry = header->e_shoff = header->e_shnum = header->e_shstrndx = 0;
    header->e_phoff = AT(segments);
    header->e_phnum = sizeof anchor->segments / sizeof *anchor->segments;
    strcpy(anchor->strings.bridge, install->bridge);
    strcpy(anchor->strings.libpython, install->libpython);
    find_host(&anchor->host);
}

/* A file in memory, under a name that means the same to a debugger, which /proc/self would not. */
static int memory_file(char *path)
{
    char process[32] = "";
    if (readlink("/proc/self", process, sizeof process - 1) < 0)
        return -1;
    int file = memfd_create("pumice", MFD_CLOEXEC);
    snprintf(path, PATH_MAX, "/proc/%s/fd/%d", process, file);
    return file;
}

static int temporary_file(char *path)
{
    const char *folder = getenv("TMPDIR");
    snprintf(path, PATH_MAX, "%s/pumice-XXXXXX", folder && *folder ? folder : "/tmp");
    return mkostemp(path, O_CLOEXEC);
}

/* Memcheck replaces the C library's string functions, whose wide reads look like errors, but only in the first
 * mapping of a file. Under it the second library has to be another file. */
static bool copy_libc_for_memcheck(char *path)
{
    const char *preloaded = getenv("LD_PRELOAD");
    struct link_map *libc;
    if (!preloaded || !strstr(preloaded, "vgpreload_memcheck") ||
        dlinfo(dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD), RTLD_DI_LINKMAP, &libc))
        return false;
    int source = open(libc->l_name, O_RDONLY | O_CLOEXEC), target = temporary_file(path);
    bool copied = sendfile(target, source, NULL, 1 << 30) > 0;
    if (target >= 0 && !copied)
        unlink(path);
    close(source);
    close(target);
    return copied;
}

static void *load(const Anchor *anchor)
{
    struct rlimit limit; /* it binds files in memory too, and writing past it is fatal */
    if (getrlimit(RLIMIT_FSIZE, &limit) || limit.rlim_cur < sizeof *anchor)
        return NULL;
    char path[PATH_MAX];
    void *library = NULL;
    int file = memory_file(path);
    bool temporary = file < 0;
    if (temporary)
        file = temporary_file(path);
    if (file < 0)
        return NULL;
    if (write(file, anchor, sizeof *anchor) == sizeof *anchor)
        library = dlmopen(LM_ID_NEWLM, path, RTLD_LAZY);
    if (temporary)
        unlink(path);
    close(file);
    return library;
}

/* The second C library points at the host's array, which the host's next setenv frees. Settings are read from the
 * host's, never from this copy. */
static void copy_environment(void *library)
{
    char ***theirs = dlsym(library, "environ");
    int (*set)(const char *, const char *, int) = dlsym(library, "setenv");
    char *(*duplicate)(const char *) = dlsym(library, "strdup");
    int (*put)(char *) = dlsym(library, "putenv");
    *theirs = NULL;
    for (char **entry = environ, *copy; entry && *entry; entry++)
        if (strchr(*entry, '=') && (copy = duplicate(*entry)))
            put(copy);
    set("OPENBLAS_NUM_THREADS", "1", true); /* numpy would start a thread and map a buffer for each core */
}

void *open_namespace(const Install *install)
{
    static Anchor anchor;
    describe(&anchor, install);
    char copy[PATH_MAX];
    bool copied = copy_libc_for_memcheck(copy);
    if (copied)
        strcpy(anchor.strings.libc, copy);
    void *library = load(&anchor);
    if (copied)
        unlink(copy);
    if (!library)
        return NULL;
    struct link_map *map;
    dlinfo(library, RTLD_DI_LINKMAP, &map);
    map->l_name[0] = '\0'; /* or a debugger would read whatever has that descriptor next */
    Host *host = dlsym(library, HOST_SYMBOL);
    host->anchor = library;
    dlinfo(library, RTLD_DI_LMID, &host->namespace);
    adopt = dlsym(library, "pumice_adopt_thread");
    copy_environment(library);
    return library;
}

void adopt_thread(void)
{
    if (adopt)
        adopt();
}
