/* One change to a volume through NFS, for the demonstration. It needs no mount, and so no root. */
#include "base/libnfs_guard.h"

#include <fcntl.h>
#include <glib.h>
#include <stdio.h>

#define EXIT_USAGE 2

static int copy_input(struct nfs_context *nfs, struct nfsfh *file)
{
    char buffer[BUFSIZ];
    for (size_t length = 0; (length = fread(buffer, 1, sizeof buffer, stdin)) > 0;) {
        if (nfs_write(nfs, file, length, buffer) != (int)length) {
            return -1;
        }
    }
    return nfs_fsync(nfs, file);
}

static int write_file(struct nfs_context *nfs, const char *path)
{
    struct nfsfh *file = NULL;
    int result = nfs_create(nfs, path, O_WRONLY | O_TRUNC, 0644, &file);
    if (result == 0) {
        result = copy_input(nfs, file);
        libnfs_close(nfs, file);
    }
    return result;
}

static const struct {
    const char *name;
    int (*run)(struct nfs_context *nfs, const char *path);
} operations[] = {{"write", write_file}, {"mkdir", nfs_mkdir}, {"remove", nfs_unlink}};

static int run_at(const char *address, int (*run)(struct nfs_context *, const char *),
                  const char *path)
{
    struct nfs_context *nfs = nfs_init_context();
    struct nfs_url *url = nfs_parse_url_dir(nfs, address);
    int status = EXIT_SUCCESS;
    if (url == NULL || nfs_mount(nfs, url->server, url->path) != 0 || run(nfs, path) != 0) {
        g_printerr("nfs_client: %s: %s\n", path, nfs_get_error(nfs));
        status = EXIT_FAILURE;
    }
    nfs_destroy_url(url);
    libnfs_destroy(nfs);
    return status;
}

int main(int argc, char **argv)
{
    for (size_t index = 0; argc == 4 && index < G_N_ELEMENTS(operations); index++) {
        if (g_str_equal(argv[2], operations[index].name)) {
            return run_at(argv[1], operations[index].run, argv[3]);
        }
    }
    g_printerr("Usage: nfs_client URL write|mkdir|remove PATH; write takes standard input\n");
    return EXIT_USAGE;
}
