#include "resolvers/rulebook.h"

#include "base/text.h"
#include "resolvers/rights.h"

#define PARSED_MAX 256
#define TYPES_MAX 100000
#define LINKS_MAX 8

/* The files of that name in etc/. */
static const unsigned char shipped_list[] = {
#include "etc/shipped.resolvers.inc"
};
static const unsigned char policy_list[] = {
#include "etc/keep-both.resolvers.inc"
};

struct rulebook {
    struct site *site;
    char *site_list;
    GMutex lock;
    GHashTable *parsed; /* struct rules by source */
    GHashTable *types;  /* interned strings by struct content */
};

struct rulebook *rulebook_new(struct site *site, const char *directory)
{
    struct rulebook *rulebook = g_new0(struct rulebook, 1);
    rulebook->site = site;
    rulebook->site_list = directory ? g_build_filename(directory, SITE_LIST_NAME, NULL) : NULL;
    g_mutex_init(&rulebook->lock);
    rulebook->parsed =
        g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)rules_unref);
    rulebook->types =
        g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, NULL);
    return rulebook;
}

void rulebook_free(struct rulebook *rulebook)
{
    g_hash_table_unref(rulebook->types);
    g_hash_table_unref(rulebook->parsed);
    g_mutex_clear(&rulebook->lock);
    g_free(rulebook->site_list);
    g_free(rulebook);
}

const char *rulebook_site_list(const struct rulebook *rulebook)
{
    return rulebook->site_list;
}

const char *rulebook_recall_type(struct rulebook *rulebook, const struct content *content)
{
    g_autoptr(GBytes) key = g_bytes_new_static(content, sizeof *content);
    g_mutex_lock(&rulebook->lock);
    const char *type = g_hash_table_lookup(rulebook->types, key);
    g_mutex_unlock(&rulebook->lock);
    return type;
}

void rulebook_note_type(struct rulebook *rulebook, const struct content *content, const char *type)
{
    g_mutex_lock(&rulebook->lock);
    if (g_hash_table_size(rulebook->types) >= TYPES_MAX) {
        g_hash_table_remove_all(rulebook->types);
    }
    g_hash_table_insert(rulebook->types, g_bytes_new(content, sizeof *content),
                        (char *)g_intern_string(type));
    g_mutex_unlock(&rulebook->lock);
}

static void source_free(void *pointer)
{
    struct source *source = pointer;
    g_clear_error(&source->problem);
    rules_unref(source->rules);
    g_array_unref(source->authors);
    g_free(source->name);
    g_free(source);
}

GPtrArray *sources_new(void)
{
    return g_ptr_array_new_with_free_func(source_free);
}

struct source *sources_add(GPtrArray *sources, enum scope scope, const char *name)
{
    struct source *source = g_new0(struct source, 1);
    source->scope = scope;
    source->name = text_escape(name);
    source->authors = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    g_ptr_array_add(sources, source);
    return source;
}

/* Files are read every time, so an edit counts at once. Only the parsing is saved. */
static void parse(struct rulebook *rulebook, struct source *source, GBytes *bytes)
{
    g_mutex_lock(&rulebook->lock);
    struct rules *rules = g_hash_table_lookup(rulebook->parsed, source->name);
    if (rules == NULL || rules->scope != source->scope || !g_bytes_equal(rules->bytes, bytes)) {
        if (g_hash_table_size(rulebook->parsed) >= PARSED_MAX) {
            g_hash_table_remove_all(rulebook->parsed);
        }
        rules = rules_parse(source->scope, source->name, bytes);
        g_hash_table_replace(rulebook->parsed, rules->source, rules);
    }
    source->rules = rules_ref(rules);
    g_mutex_unlock(&rulebook->lock);
}

/* The bytes of a rule file or of a link to one, whose owner joins the authors. */
static GBytes *read_rules(struct site *site, struct source *source, const struct snapshot *file)
{
    GError **error = &source->problem;
    if (file->kind != CONFLICT_NONE) {
        error_set(error, ERROR_IN_CONFLICT, "%s is itself in conflict; settle that", file->path);
    } else if (file->is_being_written) {
        error_set(error, ERROR_BEING_WRITTEN, "%s is being written", file->path);
    } else if (file->sides->len != 1 || (snapshot_side(file, 0)->file.type != FILE_REGULAR &&
                                         snapshot_side(file, 0)->file.type != FILE_SYMLINK)) {
        error_set(error, ENOENT, "%s is not a file in this volume", file->path);
    } else if (rights_check_users(site, source->authors, file, NEED_READ, error)) {
        rights_add_authors(source->authors, snapshot_side(file, 0));
        return snapshot_read(site, file, snapshot_side(file, 0), RULES_BYTES_MAX + 1, error);
    }
    return NULL;
}

/* Where a volume is mounted is not known here, so an absolute target starts at its root. */
static struct snapshot *follow_link(struct site *site, const struct snapshot *link, GBytes *bytes)
{
    g_autofree char *target = g_strndup(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    g_autofree char *directory = g_path_get_dirname(link->path);
    g_autofree char *path = g_canonicalize_filename(target, directory);
    return snapshot_of_path(site, link->conflict.volume, path);
}

static void load(struct rulebook *rulebook, struct source *source, const struct snapshot *file,
                 unsigned links)
{
    g_autoptr(GBytes) bytes = read_rules(rulebook->site, source, file);
    if (bytes != NULL && snapshot_side(file, 0)->file.type == FILE_REGULAR) {
        parse(rulebook, source, bytes);
        return;
    }
    g_autoptr(snapshot_t) target =
        bytes != NULL && links < LINKS_MAX ? follow_link(rulebook->site, file, bytes) : NULL;
    if (target != NULL) {
        load(rulebook, source, target, links + 1);
    } else {
        error_set(&source->problem, ELOOP, "the links go round in a circle; mend %s", file->path);
    }
}

bool rulebook_add_file(struct rulebook *rulebook, GPtrArray *sources, enum scope scope,
                       const struct snapshot *file)
{
    if (file == NULL || file->sides->len == 0) {
        return false;
    }
    g_autofree char *name = g_strconcat(file->volume, ":", file->path, NULL);
    struct source *source = sources_add(sources, scope, name);
    source->uid = snapshot_side(file, 0)->file.uid;
    load(rulebook, source, file, 0);
    return true;
}

static void add_site_list(struct rulebook *rulebook, GPtrArray *sources)
{
    struct source *source = sources_add(sources, SCOPE_SITE, rulebook->site_list);
    g_autoptr(GError) failure = NULL;
    char *text = NULL;
    size_t size = 0;
    if (g_file_get_contents(rulebook->site_list, &text, &size, &failure) ||
        failure->code == G_FILE_ERROR_NOENT) {
        g_autoptr(GBytes) bytes = g_bytes_new_take(text, size);
        parse(rulebook, source, bytes);
    } else {
        error_set(&source->problem, EIO, "%s", failure->message);
    }
}

void rulebook_add_fixed(struct rulebook *rulebook, GPtrArray *sources, enum scope scope)
{
    if (scope == SCOPE_SHIPPED) {
        g_autoptr(GBytes) bytes = g_bytes_new_static(shipped_list, sizeof shipped_list);
        parse(rulebook, sources_add(sources, scope, "shipped.resolvers"), bytes);
    } else if (scope == SCOPE_POLICY) {
        g_autoptr(GBytes) bytes = g_bytes_new_static(policy_list, sizeof policy_list);
        parse(rulebook, sources_add(sources, scope, "keep-both.resolvers"), bytes);
    } else if (rulebook->site_list != NULL) {
        add_site_list(rulebook, sources);
    }
}

/* A rule file has no say in its own conflict. */
static bool add_path(struct rulebook *rulebook, GPtrArray *sources, enum scope scope,
                     const struct snapshot *subject, const char *path)
{
    if (subject->conflict.id != 0 && strcmp(path, subject->path) == 0) {
        return false;
    }
    g_autoptr(snapshot_t) file = snapshot_of_path(rulebook->site, subject->conflict.volume, path);
    return rulebook_add_file(rulebook, sources, scope, file);
}

static void add_nearest(struct rulebook *rulebook, GPtrArray *sources,
                        const struct snapshot *subject)
{
    for (size_t length = strlen(subject->path); length-- > 0;) {
        g_autofree char *path =
            subject->path[length] == '/'
                ? g_strdup_printf("%.*s/" RESOLVEFILE_NAME, (int)length, subject->path)
                : NULL;
        if (path != NULL && add_path(rulebook, sources, SCOPE_RESOLVEFILE, subject, path)) {
            return;
        }
    }
}

static void add_personal(struct rulebook *rulebook, GPtrArray *sources,
                         const struct snapshot *subject)
{
    g_autoptr(GHashTable) owners = g_hash_table_new(NULL, NULL);
    for (guint index = 0; index < subject->sides->len; index++) {
        const struct attributes *file = &snapshot_side(subject, index)->file;
        if (file->type != 0 && g_hash_table_add(owners, GUINT_TO_POINTER(file->uid))) {
            g_autofree char *path = g_strdup_printf(LISTS_PATH "/%u", file->uid);
            add_path(rulebook, sources, SCOPE_PERSONAL, subject, path);
        }
    }
}

GPtrArray *rulebook_select(struct rulebook *rulebook, const struct snapshot *subject)
{
    GPtrArray *sources = sources_new();
    if (subject->kind <= CONFLICT_NAME && !g_str_has_prefix(subject->path, LISTS_PATH "/")) {
        add_nearest(rulebook, sources, subject);
    }
    add_personal(rulebook, sources, subject);
    rulebook_add_fixed(rulebook, sources, SCOPE_SITE);
    rulebook_add_fixed(rulebook, sources, SCOPE_SHIPPED);
    if (subject->policy == POLICY_KEEP_BOTH) {
        rulebook_add_fixed(rulebook, sources, SCOPE_POLICY);
    }
    return sources;
}
