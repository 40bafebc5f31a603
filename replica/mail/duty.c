#include "replica/mail/duty.h"

#include "replica/describe.h"
#include "replica/role.h"
#include "replica/sync/member.h"
#include "replica/sync/report.h"
#include "replica/tree/change.h"

static uint64_t record_id(void)
{
    return record_derive_id(0, RECORD_MAILERS, "mailers");
}

/* A copy of this data directory is a sender of its own. */
static bool is_own(const struct fact *fact, const struct site *site)
{
    return fact->author.site == site->id && fact->lineage == site->instance;
}

static bool is_foreign(const struct fact *fact, const void *site)
{
    return !is_own(fact, site);
}

static bool is_no_rival(const struct fact *fact, const void *site)
{
    return fact->value == 0 || is_own(fact, site);
}

static bool has_departed(struct replica *replica, uint64_t site)
{
    struct member *member = member_read(replica, site);
    bool departed = member != NULL && member->departure != DEPARTURE_NONE;
    member_free(member);
    return departed;
}

/* Its facts last as long as the record stays unchanged. */
struct tally {
    const struct fact *own;
    const struct fact *highest;
    struct duty duty;
};

/* Facts are in dot order, so of equal claims the one with the highest dot wins. */
static struct tally count_claims(struct replica *replica, const struct record *record)
{
    struct tally tally = {0};
    RECORD_EACH (fact, record, FACT_MAILER) {
        bool is_ours = is_own(fact, replica->site);
        tally.own = is_ours ? fact : tally.own;
        if (fact->value == 0 || (!is_ours && has_departed(replica, fact->author.site))) {
            continue;
        }
        if (tally.highest == NULL || fact->value >= tally.highest->value) {
            tally.highest = fact;
            tally.duty.is_ours = is_ours;
        }
        if (!is_ours) {
            tally.duty.rivals =
                record_derive_id(tally.duty.rivals ^ fact->dot.writer, fact->dot.counter, NULL);
            tally.duty.rival_timeout = MAX(tally.duty.rival_timeout, fact->flags * MILLISECOND);
        }
    }
    return tally;
}

static struct tally read_tally(struct replica *replica)
{
    if (replica == NULL) {
        return (struct tally){0};
    }
    return count_claims(replica, objects_load(replica, record_id())->record);
}

GArray *duty_volumes(struct site *site)
{
    GArray *volumes = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    site_begin(site, STORE_READ);
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        if (replica_is_exported(replica) && !replica_is_read_only(replica)) {
            g_array_append_val(volumes, replica->id);
        }
    }
    site_leave(site, NULL);
    return volumes;
}

struct duty duty_read(struct site *site, uint64_t volume)
{
    site_begin(site, STORE_READ);
    struct duty duty = read_tally(site_replica(site, volume)).duty;
    site_leave(site, NULL);
    return duty;
}

static uint64_t choose_claim(const struct tally *tally, const struct duty_wish *wish)
{
    if (tally->highest == NULL) {
        return 1;
    }
    if (tally->duty.is_ours) {
        return tally->highest->value;
    }
    return wish->claims ? tally->highest->value + 1 : 0;
}

/* Returns whether it changed the record. */
static bool apply_wish(struct replica *replica, const struct duty_wish *wish)
{
    struct tally tally = read_tally(replica);
    struct editor editor = replica_editor(replica, 0);
    struct fact wanted = {
        .kind = FACT_MAILER,
        .author = editor.author,
        .lineage = replica->site->instance,
        .value = choose_claim(&tally, wish),
        .flags = (uint32_t)(wish->timeout / MILLISECOND),
    };
    bool ousts = tally.duty.is_ours && wish->ousts != 0 && wish->ousts == tally.duty.rivals;
    bool restates =
        tally.own == NULL || tally.own->value != wanted.value || tally.own->flags != wanted.flags;
    if (!ousts && !restates) {
        return false;
    }
    struct record *record = tree_edit(replica, record_id(), RECORD_MAILERS);
    if (ousts) {
        record_filter(record, is_no_rival, replica->site);
    }
    if (restates) {
        record_filter(record, is_foreign, replica->site);
        edit_add(&editor, record, &wanted);
    }
    tree_put(replica, record);
    return true;
}

static bool leave(struct site *site, bool changed)
{
    return changed ? site_leave_durably(site, true, NULL) : site_leave(site, NULL) == 0;
}

struct duty duty_update(struct site *site, uint64_t volume, const struct duty_wish *wish)
{
    site_enter(site);
    struct replica *replica = site_replica(site, volume);
    bool is_stored = leave(site, replica != NULL && apply_wish(replica, wish));
    struct duty duty = duty_read(site, volume);
    duty.was_refused = !is_stored;
    return duty;
}

void duty_resign(struct site *site, uint64_t volume)
{
    site_enter(site);
    struct replica *replica = site_replica(site, volume);
    bool is_listed = replica != NULL && read_tally(replica).own != NULL;
    if (is_listed) {
        struct record *record = tree_edit(replica, record_id(), RECORD_MAILERS);
        record_filter(record, is_foreign, site);
        tree_put(replica, record);
    }
    leave(site, is_listed);
}

static json_t *describe_duty(struct replica *replica)
{
    json_t *senders = json_array();
    RECORD_EACH (fact, objects_load(replica, record_id())->record, FACT_MAILER) {
        g_autofree char *name = replica_site_name(replica, fact->author.site);
        if (!has_departed(replica, fact->author.site)) {
            report_add_name(senders, name);
        }
    }
    const struct fact *highest = read_tally(replica).highest;
    return json_pack("{ss so? so}", "name", replica->name, "responsible",
                     highest != NULL ? describe_site(replica, highest->author.site) : NULL,
                     "senders", senders);
}

json_t *duty_report(struct site *site)
{
    json_t *report = json_array();
    site_begin(site, STORE_READ);
    for (guint index = 0; index < site->replicas->len; index++) {
        json_array_append_new(report, describe_duty(site->replicas->pdata[index]));
    }
    site_leave(site, NULL);
    return report;
}
