#include "tests/faults/actions.h"

#include "replica/admin.h"

#define STEPS_MAX 400

static int find(struct volume_call *call, const char *path, struct handle *handle)
{
    struct found found = {0};
    int code = volume_walk(call, "home", path, &found);
    *handle = found.handle;
    return code;
}

static int find_parent(struct volume_call *call, const char *path, struct handle *handle)
{
    g_autofree char *parent = g_path_get_dirname(path);
    return find(call, parent, handle);
}

static const char *name_of(const char *path)
{
    return strrchr(path, '/') + 1;
}

static int reply(const struct volume_call *call, int code)
{
    return code != 0 || call->ticket == 0 ? code : volume_flush(call->site, call->ticket);
}

int action_create(struct end *end, const struct action *action)
{
    struct volume_call call = {.site = end->site};
    struct new_file file = {
        .type = (enum file_type)action->number,
        .attributes = {.fields = SET_MODE, .mode = 0755},
        .target = action->other,
    };
    struct handle parent;
    int code = find_parent(&call, action->path, &parent);
    if (code == 0) {
        code = volume_create(&call, parent, name_of(action->path), &file, &(struct found){0},
                             &(struct transition){0});
    }
    return reply(&call, code);
}

int action_write(struct end *end, const struct action *action)
{
    const void *mark = scratch_mark();
    const void *bytes = scratch_noise((uint32_t)(action - workload), action->length);
    struct volume_call call = {.site = end->site};
    struct handle file;
    int code = find(&call, action->path, &file);
    if (code == 0) {
        code = volume_write(&call, file, action->number, bytes, action->length,
                            !action->is_unstable, &(struct transition){0});
    }
    scratch_release(mark);
    return reply(&call, code);
}

int action_commit(struct end *end, const struct action *action)
{
    struct volume_call call = {.site = end->site};
    struct handle file;
    int code = find(&call, action->path, &file);
    return reply(&call, code != 0 ? code : volume_commit(&call, file, &(struct transition){0}));
}

static int set(struct end *end, const char *path, struct new_attributes attributes)
{
    struct volume_call call = {.site = end->site};
    struct handle file;
    int code = find(&call, path, &file);
    if (code == 0) {
        code = volume_setattr(&call, file, &attributes, NULL, &(struct transition){0});
    }
    return reply(&call, code);
}

int action_truncate(struct end *end, const struct action *action)
{
    return set(end, action->path, (struct new_attributes){SET_SIZE, .size = action->number});
}

int action_chmod(struct end *end, const struct action *action)
{
    return set(end, action->path, (struct new_attributes){SET_MODE, .mode = action->number});
}

int action_chown(struct end *end, const struct action *action)
{
    return set(end, action->path, (struct new_attributes){SET_UID, .uid = action->number});
}

int action_touch(struct end *end, const struct action *action)
{
    int64_t time = (int64_t)action->number;
    return set(end, action->path, (struct new_attributes){SET_MTIME, .mtime = time});
}

int action_rename(struct end *end, const struct action *action)
{
    struct volume_call call = {.site = end->site};
    struct handle from;
    struct handle to;
    int code = find_parent(&call, action->path, &from);
    code = code != 0 ? code : find_parent(&call, action->other, &to);
    if (code == 0) {
        code = volume_rename(&call, from, name_of(action->path), to, name_of(action->other),
                             &(struct transition){0}, &(struct transition){0});
    }
    return reply(&call, code);
}

int action_link(struct end *end, const struct action *action)
{
    struct volume_call call = {.site = end->site};
    struct handle file;
    struct handle parent;
    int code = find(&call, action->path, &file);
    code = code != 0 ? code : find_parent(&call, action->other, &parent);
    if (code == 0) {
        code = volume_link(&call, file, parent, name_of(action->other), &(struct attributes){0},
                           &(struct transition){0});
    }
    return reply(&call, code);
}

static int take_away(struct end *end, const char *path, __typeof__(volume_remove) *removal)
{
    struct volume_call call = {.site = end->site};
    struct handle parent;
    int code = find_parent(&call, path, &parent);
    if (code == 0) {
        code = removal(&call, parent, name_of(path), &(struct transition){0});
    }
    return reply(&call, code);
}

int action_remove(struct end *end, const struct action *action)
{
    return take_away(end, action->path, volume_remove);
}

int action_rmdir(struct end *end, const struct action *action)
{
    return take_away(end, action->path, volume_rmdir);
}

/* While faults go on, a task may keep trying for ever. */
static int finish(struct bench *bench, struct task *task)
{
    for (unsigned steps = 0; steps < STEPS_MAX && !task_is_done(task); steps++) {
        bench_step(bench);
    }
    json_auto_t *report = task_finish(task, NULL);
    return report != NULL ? 0 : EIO;
}

int action_join(struct end *end, const struct action *action G_GNUC_UNUSED)
{
    g_autofree char *token = engine_invite(end->other->engine, "home", HOUR, false, NULL);
    return finish(end->bench, engine_join(end->engine, token));
}

int action_sync(struct end *end, const struct action *action G_GNUC_UNUSED)
{
    assert_true(site_seal(end->other->site, NULL));
    int code = finish(end->bench, engine_sync_now(end->engine, NULL));
    json_auto_t *ours = admin_digest(end->site, "home", NULL);
    json_auto_t *theirs = admin_digest(end->other->site, "home", NULL);
    return code == 0 && !json_equal(ours, theirs) ? EAGAIN : code;
}

int action_wait(struct end *end, const struct action *action)
{
    end->bench->now += (int64_t)action->number;
    int64_t wait = 0;
    for (unsigned steps = 0; (wait = site_maintain(end->site)) < SECOND; steps++) {
        assert_true(steps < STEPS_MAX);
        end->bench->now += wait;
    }
    return 0;
}

static const char *text_at(const json_t *list, size_t index, const char *key)
{
    return json_string_value(json_object_get(json_array_get(list, index), key));
}

int action_resolve(struct end *end, const struct action *action)
{
    json_auto_t *conflicts = admin_conflicts(end->site, "home", false, NULL);
    struct resolution resolution = {(enum resolution_kind)action->number, .site = action->other};
    for (size_t index = 0; index < json_array_size(conflicts); index++) {
        if (g_strcmp0(text_at(conflicts, index, "path"), action->path) == 0) {
            const char *id = text_at(conflicts, index, "id");
            return admin_resolve(end->site, id, &resolution, NULL) ? 0 : EIO;
        }
    }
    return ENOENT;
}

int action_restore(struct end *end, const struct action *action)
{
    json_auto_t *history = admin_history(end->site, "home", action->path, NULL);
    const char *version = text_at(history, 0, "version");
    json_auto_t *report = version != NULL
                              ? admin_restore(end->site, "home", action->path, version, 0, 0, NULL)
                              : NULL;
    return report != NULL ? 0 : EIO;
}

int action_stop(struct end *end, const struct action *action G_GNUC_UNUSED)
{
    end_close(end, true);
    return 0;
}
