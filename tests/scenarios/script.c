#include "tests/scenarios/script.h"

#include <fcntl.h>
#include <sys/stat.h>

#define ORPHAN_PREFIX "orphan:"

const char *const volume_names[VOLUMES] = {"home", "blocked", "both"};

/* One command at one site. */
struct cue {
    struct play *play;
    int role;
    struct actor *actor;
    struct nfs_context *nfs;
    char **words; /* after the verb */
    /* With several roles: what the first one saw, where all must see the same. */
    const char **agreed;
};

/* Each command returns NULL, or what went wrong. */
static const char *outcome_of(const struct cue *cue, int status)
{
    return status >= 0 ? NULL : scratch_printf("%s", nfs_get_error(cue->nfs));
}

static const char *expect_text(const char *found, const char *expected)
{
    return strcmp(found, expected) == 0 ? NULL : scratch_printf("found \"%s\"", found);
}

static const char *expect_agreement(const struct cue *cue, const char *found)
{
    if (*cue->agreed == NULL)
        *cue->agreed = found;
    if (strcmp(found, *cue->agreed) == 0)
        return NULL;
    return scratch_printf("found \"%s\", but at another site \"%s\"", found, *cue->agreed);
}

static const char *path_of(const struct cue *cue, const char *word)
{
    if (g_str_has_prefix(word, ORPHAN_PREFIX))
        return scratch_printf("/.banyan/orphanage%s/%s", cue->play->directory,
                              word + strlen(ORPHAN_PREFIX));
    return scratch_printf("%s/%s", cue->play->directory, word);
}

static const char *path_at(const struct cue *cue, int index)
{
    return path_of(cue, cue->words[index]);
}

static const char *write_file(const struct cue *cue)
{
    client_write(cue->nfs, path_at(cue, 0), cue->words[1]);
    return NULL;
}

static const char *save_over(const struct cue *cue)
{
    const char *temporary = path_of(cue, "temporary");
    client_write(cue->nfs, temporary, cue->words[1]);
    return outcome_of(cue, nfs_rename(cue->nfs, temporary, path_at(cue, 0)));
}

static const char *save_aside(const struct cue *cue)
{
    const char *aside = scratch_printf("%s~", path_at(cue, 0));
    client_rename(cue->nfs, path_at(cue, 0), aside);
    write_file(cue);
    return outcome_of(cue, nfs_unlink(cue->nfs, aside));
}

static const char *save_anew(const struct cue *cue)
{
    client_remove(cue->nfs, path_at(cue, 0));
    return write_file(cue);
}

/* Writes TEXT1 to TEXT100, in place and by rename in turn. */
static const char *save_often(const struct cue *cue)
{
    const char *failure = NULL;
    for (int count = 1; count <= 100 && failure == NULL; count++) {
        struct cue save = *cue;
        save.words = (char *[]){cue->words[0], scratch_printf("%s%d", cue->words[1], count)};
        failure = count % 10 == 0 ? save_over(&save) : write_file(&save);
    }
    return failure;
}

static const char *make_directory(const struct cue *cue)
{
    return outcome_of(cue, nfs_mkdir(cue->nfs, path_at(cue, 0)));
}

static const char *move(const struct cue *cue)
{
    return outcome_of(cue, nfs_rename(cue->nfs, path_at(cue, 0), path_at(cue, 1)));
}

static const char *make_link(const struct cue *cue)
{
    return outcome_of(cue, nfs_link(cue->nfs, path_at(cue, 0), path_at(cue, 1)));
}

static const char *remove_tree(const struct cue *cue)
{
    if (!client_exists(cue->nfs, path_at(cue, 0)))
        return "there is no such file";
    client_remove(cue->nfs, path_at(cue, 0));
    return NULL;
}

static const char *set_mode(const struct cue *cue)
{
    int mode = (int)g_ascii_strtoll(cue->words[1], NULL, 8);
    return outcome_of(cue, nfs_chmod(cue->nfs, path_at(cue, 0), mode));
}

static const char *set_owner(const struct cue *cue)
{
    int owner = (int)g_ascii_strtoll(cue->words[1], NULL, 10);
    return outcome_of(cue, nfs_chown(cue->nfs, path_at(cue, 0), owner, owner));
}

static const char *expect_mode(const struct cue *cue)
{
    struct nfs_stat_64 status = client_stat(cue->nfs, path_at(cue, 0));
    return expect_text(scratch_printf("%o", (unsigned)status.nfs_mode & 07777), cue->words[1]);
}

static const char *expect_owner(const struct cue *cue)
{
    struct nfs_stat_64 status = client_stat(cue->nfs, path_at(cue, 0));
    return expect_text(scratch_printf("%u", (unsigned)status.nfs_uid), cue->words[1]);
}

static const char *expect_linked(const struct cue *cue)
{
    struct nfs_stat_64 one = client_stat(cue->nfs, path_at(cue, 0));
    struct nfs_stat_64 other = client_stat(cue->nfs, path_at(cue, 1));
    return one.nfs_ino == other.nfs_ino && one.nfs_nlink == 2 ? NULL : "not one file of two links";
}

static const char *hold(const struct cue *cue)
{
    return outcome_of(cue,
                      nfs_open(cue->nfs, path_at(cue, 0), O_RDONLY, &cue->play->held[cue->role]));
}

/* The handle that `hold` took must now stand for this path. */
static const char *expect_held(const struct cue *cue)
{
    struct nfsfh *handle = cue->play->held[cue->role];
    struct nfs_stat_64 status;
    const char *failure = outcome_of(cue, nfs_fstat64(cue->nfs, handle, &status));
    nfs_close(cue->nfs, handle);
    struct nfs_stat_64 named = client_stat(cue->nfs, path_at(cue, 0));
    if (failure == NULL &&
        (status.nfs_mtime != named.nfs_mtime || status.nfs_mtime_nsec != named.nfs_mtime_nsec))
        return "the handle stands for something else";
    return failure;
}

static int compare_words(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static const char *join_sorted(GPtrArray *words)
{
    g_ptr_array_sort(words, compare_words);
    g_ptr_array_add(words, NULL);
    char *text = g_strjoinv(" ", (char **)words->pdata);
    g_ptr_array_unref(words);
    return scratch_keep(text, g_free);
}

static const char *read_text(const struct cue *cue, const char *path)
{
    struct nfsfh *handle;
    char text[64];
    if (nfs_open(cue->nfs, path, O_RDONLY, &handle) != 0)
        return "unreadable";
    int length = nfs_pread(cue->nfs, handle, 0, sizeof text, text);
    nfs_close(cue->nfs, handle);
    return length < 0 ? "unreadable" : scratch_printf("%.*s", length, text);
}

/* Adds PATH=TEXT for each file below `prefix`, and PATH/ for each empty directory. */
static bool list_tree(const struct cue *cue, const char *prefix, GPtrArray *words)
{
    struct nfsdir *directory;
    if (nfs_opendir(cue->nfs, path_of(cue, prefix), &directory) != 0)
        return false;
    guint count = words->len;
    for (struct nfsdirent *entry; (entry = nfs_readdir(cue->nfs, directory)) != NULL;) {
        if (strcmp(entry->name, ".") == 0 || strcmp(entry->name, "..") == 0)
            continue;
        char *word = scratch_printf("%s%s%s", prefix, entry->name, S_ISDIR(entry->mode) ? "/" : "");
        if (!S_ISDIR(entry->mode))
            g_ptr_array_add(words,
                            scratch_printf("%s=%s", word, read_text(cue, path_of(cue, word))));
        else if (!list_tree(cue, word, words))
            g_ptr_array_add(words, word);
    }
    nfs_closedir(cue->nfs, directory);
    return words->len > count;
}

/* Whether `found` is the command's words in any order, or one of the lists that "or" separates. */
static const char *expect_words(const struct cue *cue, const char *found)
{
    for (char **word = cue->words;; word++) {
        GPtrArray *choice = g_ptr_array_new();
        for (; *word != NULL && strcmp(*word, "or") != 0; word++)
            g_ptr_array_add(choice, *word);
        const char *failure = expect_text(found, join_sorted(choice));
        if (failure == NULL || *word == NULL)
            return failure;
    }
}

/* The whole tree and all orphans. */
static const char *expect_tree(const struct cue *cue)
{
    GPtrArray *words = g_ptr_array_new();
    list_tree(cue, "", words);
    list_tree(cue, ORPHAN_PREFIX, words);
    const char *found = join_sorted(words);
    const char *failure = expect_words(cue, found);
    return failure != NULL ? failure : expect_agreement(cue, found);
}

/* The entries of the site's log that belong to this scenario. */
static GPtrArray *own_conflicts(const struct cue *cue)
{
    if (cue->actor->conflicts == NULL)
        cue->actor->conflicts = banyan_json(cue->actor->daemon, "conflicts", "--all");
    GPtrArray *own = scratch_keep(g_ptr_array_new(), (GDestroyNotify)g_ptr_array_unref);
    for (size_t i = 0; i < json_array_size(cue->actor->conflicts); i++) {
        json_t *conflict = json_array_get(cue->actor->conflicts, i);
        if (g_str_has_prefix(json_text_at(conflict, "path"), path_of(cue, "")))
            g_ptr_array_add(own, conflict);
    }
    return own;
}

static const char *roles_in(const struct cue *cue, json_t *sites)
{
    const char *roles = "";
    for (int role = 0; role < ROLE_COUNT; role++)
        for (size_t i = 0; i < json_array_size(sites); i++)
            if (g_strcmp0(json_string_value(json_array_get(sites, i)),
                          cue->play->actors[role].daemon->name) == 0)
                roles = scratch_printf("%s%c", roles, 'A' + role);
    return roles;
}

/* The whole log, as STATE:KIND:ROLES, with the same ids at every site. */
static const char *expect_log(const struct cue *cue)
{
    const GPtrArray *conflicts = own_conflicts(cue);
    GPtrArray *words = g_ptr_array_new();
    GPtrArray *ids = g_ptr_array_new();
    for (guint i = 0; i < conflicts->len; i++) {
        json_t *conflict = conflicts->pdata[i];
        g_ptr_array_add(words, scratch_printf("%s:%s:%s", json_text_at(conflict, "state"),
                                              json_text_at(conflict, "kind"),
                                              roles_in(cue, json_at(conflict, "sites"))));
        g_ptr_array_add(ids, (char *)json_text_at(conflict, "id"));
    }
    const char *disagreement = expect_agreement(cue, join_sorted(ids));
    const char *failure = expect_words(cue, join_sorted(words));
    return failure != NULL ? failure : disagreement;
}

static const char *expect_field(const struct cue *cue, const char *field, const char *expected)
{
    const GPtrArray *conflicts = own_conflicts(cue);
    json_t *value = conflicts->len == 1 ? json_at(conflicts->pdata[0], field) : NULL;
    return json_is_string(value) ? expect_text(json_string_value(value), expected)
                                 : scratch_printf("there is no %s", field);
}

static const char *expect_path(const struct cue *cue)
{
    return expect_field(cue, "path", path_at(cue, 0));
}

static const char *expect_resolver(const struct cue *cue)
{
    return expect_field(cue, "resolved_by.site", cue->words[0]);
}

static const char *expect_automatic(const struct cue *cue)
{
    return expect_field(cue, "resolved_by.resolver", cue->words[0]);
}

static const char *remember(const struct cue *cue)
{
    const char *place =
        scratch_printf("%s:%s", volume_names[cue->play->scenario->volume], path_at(cue, 0));
    json_t *status = banyan_json(cue->actor->daemon, "stat", place);
    cue->play->ancestor = json_text_at(status, "versions.0.hash");
    return NULL;
}

static const char *expect_ancestor(const struct cue *cue)
{
    return expect_field(cue, "ancestor.hash", cue->play->ancestor);
}

/* One command for all of the scenario's conflicts. The word after --with is the file's text. */
static struct outcome run_resolve(const struct cue *cue)
{
    const GPtrArray *conflicts = own_conflicts(cue);
    g_autoptr(GPtrArray) words = g_ptr_array_new_null_terminated(8, NULL, TRUE);
    g_ptr_array_add(words, "resolve");
    for (guint i = 0; i < conflicts->len; i++)
        g_ptr_array_add(words, (char *)json_text_at(conflicts->pdata[i], "id"));
    g_ptr_array_add(words, cue->words[0]);
    if (strcmp(cue->words[0], "--with") == 0)
        g_ptr_array_add(words, scratch_write(scratch_directory(), "merged", cue->words[1], -1));
    else if (cue->words[1] != NULL)
        g_ptr_array_add(words, cue->words[1]);
    return command_run(command_words(cue->actor->daemon, (const char *const *)words->pdata));
}

static const char *resolve(const struct cue *cue)
{
    struct outcome outcome = run_resolve(cue);
    return outcome.status == 0 ? NULL : outcome.err;
}

static const char *expect_refusal(const struct cue *cue)
{
    return run_resolve(cue).status == 1 ? NULL : "it was not refused";
}

static const struct {
    const char *verb;
    const char *(*run)(const struct cue *cue);
} commands[] = {
    {"write", write_file},
    {"save-over", save_over},
    {"save-aside", save_aside},
    {"save-anew", save_anew},
    {"save-often", save_often},
    {"mkdir", make_directory},
    {"mv", move},
    {"ln", make_link},
    {"rm", remove_tree},
    {"chmod", set_mode},
    {"chown", set_owner},
    {"hold", hold},
    {"remember", remember},
    {"resolve", resolve},
    {"refuses", expect_refusal},
    {"shows", expect_tree},
    {"logs", expect_log},
    {"logs-path", expect_path},
    {"logs-resolver", expect_resolver},
    {"logs-automatic", expect_automatic},
    {"logs-ancestor", expect_ancestor},
    {"mode", expect_mode},
    {"owner", expect_owner},
    {"linked", expect_linked},
    {"held", expect_held},
};

static char **split_command(const struct play *play, const char *command)
{
    g_autoptr(GString) text = g_string_new(command);
    for (int i = 0; i < 2 && play->scenario->words[i] != NULL; i++)
        g_string_replace(text, (char[]){'$', (char)('1' + i), 0}, play->scenario->words[i], 0);
    for (int role = 0; role < ROLE_COUNT; role++)
        g_string_replace(text, (char[]){'$', (char)('A' + role), 0},
                         play->actors[role].daemon->name, 0);
    char **words = g_strsplit(g_strstrip(text->str), " ", -1);
    for (char **word = words; *word != NULL; word++) {
        g_autofree char *escaped = *word;
        *word = g_strcompress(escaped);
    }
    return scratch_keep(words, (GDestroyNotify)g_strfreev);
}

static struct nfs_context *mount_of(const struct play *play, int role)
{
    return play->actors[role].mounts[play->scenario->volume];
}

static const char *run_cue(struct cue *cue, const char *verb)
{
    cue->actor = &cue->play->actors[cue->role];
    cue->nfs = mount_of(cue->play, cue->role);
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        if (strcmp(commands[i].verb, verb) == 0)
            return commands[i].run(cue);
    return "there is no such command";
}

static void play_command(struct play *play, unsigned stage, const char *command)
{
    char **words = split_command(play, command);
    const char *agreed = NULL;
    for (int role = 0; role < ROLE_COUNT && play->failure == NULL; role++) {
        if (strchr(words[0], 'A' + role) == NULL && words[0][0] != '*')
            continue;
        struct cue cue = {.play = play, .role = role, .words = words + 2, .agreed = &agreed};
        const char *failure = run_cue(&cue, words[1]);
        if (failure != NULL)
            play->failure = scratch_printf("stage %u, at %c (%s), \"%s\": %s", stage, 'A' + role,
                                           cue.actor->daemon->name, command, failure);
    }
}

void play_stage(struct play *play, unsigned stage)
{
    const char *text = play->scenario->stages[stage];
    if (stage == 0)
        client_mkdir(mount_of(play, 0), play->directory);
    g_auto(GStrv) lines = g_strsplit(text != NULL ? text : "", ";", -1);
    for (char **line = lines; *line != NULL && play->failure == NULL; line++)
        play_command(play, stage, *line);
}
