#include "replica/store/layers.h"

#include "base/file.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

/* Blocks start at multiples of this, so that punching one out frees whole disk blocks. */
#define ALIGNMENT UINT64_C(4096)
G_STATIC_ASSERT(ALIGNMENT % FILE_ALIGNMENT == 0);

#define COPY_BYTES ((size_t)1 << 20)
#define NAME_LENGTH 16
#define DIRECTORY_NAME "layers"

struct layers {
    char *path;
    int directory;
    pthread_mutex_t lock; /* guards what follows */
    uint64_t last_id;
    GHashTable *writing; /* of pointers to ids */
};

struct name {
    char text[NAME_LENGTH + 1];
};

static struct name name_of(uint64_t id)
{
    struct name name;
    g_snprintf(name.text, sizeof name.text, "%016" G_GINT64_MODIFIER "x", id);
    return name;
}

uint64_t layers_parse_name(const char *name)
{
    uint64_t id = g_ascii_strtoull(name, NULL, 16);
    struct name proper = name_of(id);
    return id <= INT64_MAX / 2 && strcmp(name, proper.text) == 0 ? id : 0;
}

static int open_file(const struct layers *layers, uint64_t id, int flags, struct layer *layer)
{
    struct name name = name_of(id);
    layer->descriptor = openat(layers->directory, name.text, flags | O_CLOEXEC, 0600);
    return layer->descriptor >= 0 ? 0 : errno;
}

static uint64_t align(uint64_t length)
{
    return (length + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

bool layers_exist(const char *data_directory)
{
    g_autofree char *path = g_build_filename(data_directory, DIRECTORY_NAME, NULL);
    g_autoptr(GDir) listing = g_dir_open(path, 0, NULL);
    for (const char *name; listing != NULL && (name = g_dir_read_name(listing)) != NULL;) {
        if (layers_parse_name(name) != 0) {
            return true;
        }
    }
    return false;
}

int layers_open(const char *data_directory, struct layers **layers)
{
    g_autofree char *path = g_build_filename(data_directory, DIRECTORY_NAME, NULL);
    int code = file_make_directory(path);
    if (code != 0) {
        return code;
    }
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0) {
        return errno;
    }
    *layers = g_new0(struct layers, 1);
    (*layers)->path = g_strdup(path);
    (*layers)->directory = directory;
    (*layers)->writing = g_hash_table_new(g_int64_hash, g_int64_equal);
    pthread_mutex_init(&(*layers)->lock, NULL);
    return 0;
}

void layers_close(struct layers *layers)
{
    pthread_mutex_destroy(&layers->lock);
    g_hash_table_unref(layers->writing);
    close(layers->directory);
    g_free(layers->path);
    g_free(layers);
}

bool layers_reserve(struct layers *layers, uint64_t id)
{
    pthread_mutex_lock(&layers->lock);
    layers->last_id = MAX(layers->last_id, id);
    bool writing = g_hash_table_contains(layers->writing, &id);
    pthread_mutex_unlock(&layers->lock);
    return !writing;
}

GDir *layers_list(struct layers *layers)
{
    return g_dir_open(layers->path, 0, NULL);
}

int layers_sync(struct layers *layers)
{
    return fsync(layers->directory) == 0 ? 0 : errno;
}

int layer_create(struct layers *layers, struct layer *layer)
{
    int code = EEXIST;
    /* A crash can leave files under ids that the database never heard of. */
    while (code == EEXIST) {
        pthread_mutex_lock(&layers->lock);
        layer->id = ++layers->last_id;
        g_hash_table_add(layers->writing, &layer->id);
        pthread_mutex_unlock(&layers->lock);
        code = open_file(layers, layer->id, O_WRONLY | O_CREAT | O_EXCL, layer);
        if (code != 0) {
            layer_finish(layers, layer, true);
        }
    }
    return code;
}

uint64_t layer_next_position(uint64_t position, size_t length)
{
    return position + align(length);
}

static uint8_t *obtain_window(struct layer *layer)
{
    if (layer->window == NULL) {
        layer->window = g_aligned_alloc(2, LAYER_STREAM_BYTES, FILE_ALIGNMENT);
    }
    return layer->window;
}

/* The end of a stream goes the way that the rest of it went. */
static int write_window(struct layer *layer)
{
    uint64_t start = layer->start;
    layer->start = layer->end;
    return (layer->end >= LAYER_STREAM_BYTES ? file_write_uncached : file_write_at)(
        layer->descriptor, layer->window, layer->end - start, start);
}

int layer_append(struct layer *layer, const void *bytes, size_t length, uint64_t *position)
{
    uint8_t *place = obtain_window(layer) + (layer->end - layer->start);
    memcpy(place, bytes, length);
    memset(place + length, 0, align(length) - length);
    *position = layer->end;
    layer->end += align(length);
    return layer->end - layer->start >= LAYER_STREAM_BYTES ? write_window(layer) : 0;
}

int layer_sync(struct layers *layers, struct layer *layer)
{
    int code = write_window(layer);
    if (code != 0) {
        return code;
    }
    return fdatasync(layer->descriptor) == 0 ? layers_sync(layers) : errno;
}

void layer_finish(struct layers *layers, struct layer *layer, bool named)
{
    if (!named) {
        layer_remove(layers, layer->id);
    }
    pthread_mutex_lock(&layers->lock);
    g_hash_table_remove(layers->writing, &layer->id);
    pthread_mutex_unlock(&layers->lock);
    layer_close(layer);
}

void layer_close(struct layer *layer)
{
    if (layer->descriptor >= 0) {
        close(layer->descriptor);
    }
    g_aligned_free(layer->window);
    *layer = LAYER_CLOSED;
}

static int switch_to(const struct layers *layers, struct layer *layer, uint64_t id, int flags)
{
    if (layer->id == id && layer->descriptor >= 0) {
        return 0;
    }
    layer_close(layer);
    layer->id = id;
    return open_file(layers, id, flags, layer);
}

int layer_read(struct layers *layers, struct layer *layer, uint64_t id, uint64_t position,
               void *bytes, size_t length)
{
    int code = switch_to(layers, layer, id, O_RDONLY);
    if (code == 0 && position >= layer->start && position < layer->end &&
        length <= layer->end - position) {
        memcpy(bytes, layer->window + (position - layer->start), length);
        return 0;
    }
    return code != 0 ? code : file_read_at(layer->descriptor, bytes, length, position);
}

/* After a failure the blocks are read one by one, which finds those that are to blame. */
void layer_read_ahead(struct layers *layers, struct layer *layer, uint64_t id, uint64_t position)
{
    bool is_read = switch_to(layers, layer, id, O_RDONLY) == 0 &&
                   file_read_uncached(layer->descriptor, obtain_window(layer), LAYER_STREAM_BYTES,
                                      position) == 0;
    layer->start = position;
    layer->end = position + (is_read ? LAYER_STREAM_BYTES : 0);
}

int layer_punch(struct layers *layers, struct layer *layer, uint64_t id, uint64_t position,
                size_t length)
{
    int code = switch_to(layers, layer, id, O_WRONLY);
    if (code == 0 && fallocate(layer->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                               (off_t)position, (off_t)align(length)) != 0) {
        code = errno;
    }
    return code;
}

int layer_remove(struct layers *layers, uint64_t id)
{
    struct name name = name_of(id);
    return unlinkat(layers->directory, name.text, 0) == 0 || errno == ENOENT ? 0 : errno;
}

static int copy_data(int source, int target, uint8_t *buffer)
{
    int code = 0;
    for (off_t end = 0; code == 0;) {
        off_t start = lseek(source, end, SEEK_DATA);
        if (start < 0) {
            return errno == ENXIO ? 0 : errno;
        }
        end = lseek(source, start, SEEK_HOLE);
        if (end < 0) {
            return errno;
        }
        end = MIN(end, start + (off_t)COPY_BYTES);
        code = file_read_at(source, buffer, (size_t)(end - start), (uint64_t)start);
        if (code == 0) {
            code = file_write_at(target, buffer, (size_t)(end - start), (uint64_t)start);
        }
    }
    return code;
}

void layers_discard(const char *data_directory)
{
    g_autofree char *path = g_build_filename(data_directory, DIRECTORY_NAME, NULL);
    g_autoptr(GDir) listing = g_dir_open(path, 0, NULL);
    for (const char *name; listing != NULL && (name = g_dir_read_name(listing)) != NULL;) {
        g_autofree char *file = g_build_filename(path, name, NULL);
        if (layers_parse_name(name) != 0) {
            unlink(file);
        }
    }
    rmdir(path);
}

int layer_copy(struct layers *from, struct layers *to, uint64_t id)
{
    struct layer source = LAYER_CLOSED;
    struct layer target = LAYER_CLOSED;
    int code = open_file(from, id, O_RDONLY, &source);
    if (code == 0) {
        code = open_file(to, id, O_WRONLY | O_CREAT | O_TRUNC, &target);
    }
    if (code == 0) {
        uint8_t *buffer = g_malloc(COPY_BYTES);
        code = copy_data(source.descriptor, target.descriptor, buffer);
        g_free(buffer);
    }
    if (code == 0 && fdatasync(target.descriptor) != 0) {
        code = errno;
    }
    layer_close(&source);
    layer_close(&target);
    return code;
}
