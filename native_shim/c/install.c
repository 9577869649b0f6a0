/* Finds the driver's own environment from where this library lies, so that no variable or active venv is needed. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bootstrap.h"

__attribute__((format(printf, 2, 3))) static char *path_of(char *path, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(path, PATH_MAX, format, arguments) >= PATH_MAX)
        path[0] = '\0';
    va_end(arguments);
    return path;
}

static char *go_up(char *path, int levels)
{
    for (char *slash; levels > 0 && (slash = strrchr(path, '/')); levels--)
        *slash = '\0';
    return path;
}

/* Read a `key = value` line. */
static bool read_key(const char *path, const char *key, char *value)
{
    FILE *file = fopen(path, "re");
    char line[PATH_MAX];
    bool found = false;
    size_t length = strlen(key);
    while (file && !found && fgets(line, sizeof line, file)) {
        line[strcspn(line, "\r\n")] = '\0';
        found = !strncmp(line, key, length) && !strncmp(line + length, " = ", 3);
        if (found)
            strcpy(value, line + length + 3);
    }
    if (file)
        fclose(file);
    return found;
}

/* Resolved at load time: the name may be relative, and the host may change folder before its first call. */
static char library_path[PATH_MAX];

__attribute__((constructor)) static void remember_location(void)
{
    Dl_info info;
    if (!dladdr((void *)remember_location, &info) || !realpath(info.dli_fname, library_path))
        library_path[0] = '\0';
}

bool locate_install(Install *install)
{
    char path[PATH_MAX];
    go_up(strcpy(install->package, library_path), 2);
    /* An editable install lies outside its environment, so its build leaves a note. */
    if (read_key(path_of(path, "%s/lib/editable.cfg", install->package), "environment", install->environment)) {
        path_of(install->site, "%s/lib/python" PYTHON_VERSION "/site-packages", install->environment);
    } else {
        go_up(strcpy(install->site, install->package), 1);
        go_up(strcpy(install->environment, install->site), 3); /* lib/python3.x/site-packages */
    }
    path_of(install->bridge, "%s/lib/libpumice-bridge.so", install->package);
    return library_path[0] != '\0';
}

static bool find_under(Install *install, const char *prefix)
{
    static const char *const folders[] = {"lib", "lib/x86_64-linux-gnu", "lib64"};
    char path[PATH_MAX];
    if (access(path_of(path, "%s/lib/python" PYTHON_VERSION "/os.py", prefix), F_OK) &&
        access(path_of(path, "%s/lib64/python" PYTHON_VERSION "/os.py", prefix), F_OK))
        return false;
    strcpy(install->prefix, prefix);
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++)
        if (!access(path_of(install->libpython, "%s/%s/" LIBPYTHON, prefix, folders[i]), R_OK))
            return true;
    return false;
}

bool locate_libpython(Install *install)
{
    char path[PATH_MAX], prefix[PATH_MAX];
    if (realpath(path_of(path, "%s/bin/python" PYTHON_VERSION, install->environment), prefix) &&
        find_under(install, go_up(prefix, 2)))
        return true;
    if (read_key(path_of(path, "%s/pyvenv.cfg", install->environment), "home", prefix) &&
        find_under(install, go_up(prefix, 1)))
        return true;
    /* Any Python of the same minor version will do when the environment's own is linked statically. */
    const char *const fallbacks[] = {install->environment, BUILD_PREFIX, "/usr/local", "/usr"};
    for (size_t i = 0; i < sizeof fallbacks / sizeof *fallbacks; i++)
        if (find_under(install, fallbacks[i]))
            return true;
    return false;
}
