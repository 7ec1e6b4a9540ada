/* An ACL is a version, then entries of a tag, rights and an ID, in the order of their tags.
 *
 * A user with an entry has its rights. Any other user has those of each group with an entry that it
 * is in, and only if it is in none, those of others. So a user or group with no entry can count on
 * no more than what all the groups and the others have in common. */
#include "libfksdb/os/acl.h"

#include "format/bytes.h"

#include <stdlib.h>

enum { ACL_VERSION = 2, ACL_HEAD = 4, ACL_ENTRY = 8, ACL_RIGHTS = 2, ACL_ID = 4 };

enum {
    TAG_OWNER = 1,
    TAG_USER = 2,
    TAG_OWN_GROUP = 4,
    TAG_GROUP = 8,
    TAG_MASK = 16,
    TAG_OTHERS = 32
};

#define NO_ID UINT32_MAX

mode_t fksdb_mode_for_any_group(mode_t mode)
{
    mode_t common = mode & mode >> 3 & 07;
    return (mode_t)((mode & 0700) | common << 3 | common);
}

/* The members of the new group may have been in any group or in none, and the members of the old
 * one now count as others. */
mode_t fksdb_acl_for_any_group(uint8_t *acl, size_t size, mode_t mode)
{
    uint8_t others = (uint8_t)(fksdb_mode_for_any_group(mode) & 07);
    uint8_t named = 07;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t at = ACL_HEAD; at + ACL_ENTRY <= size; at += ACL_ENTRY) {
            uint8_t *rights = &acl[at + ACL_RIGHTS];
            if (acl[at] == TAG_GROUP) {
                named &= *rights;
            } else if (acl[at] == TAG_OWN_GROUP && pass == 0) {
                others &= *rights;
            } else if (acl[at] == TAG_OWN_GROUP) {
                *rights = others & named;
            } else if (acl[at] == TAG_OTHERS) {
                *rights = others;
            }
        }
    }
    return others;
}

/* The rights that a user, a group or the file's own group can count on. The group's bits of the
 * mode are the ACL's mask. */
static mode_t sure_rights(const fksdb_rights *file, uint8_t tag, uint32_t id)
{
    mode_t mask = file->status.st_mode >> 3 & 07;
    mode_t least = file->status.st_mode & mask;
    for (size_t at = ACL_HEAD; at + ACL_ENTRY <= file->size; at += ACL_ENTRY) {
        const uint8_t *entry = file->acl + at;
        if (entry[0] == tag && fksdb_load_32(entry + ACL_ID) == id) {
            return entry[ACL_RIGHTS] & mask;
        }
        if (entry[0] == TAG_OWN_GROUP || entry[0] == TAG_GROUP) {
            least &= entry[ACL_RIGHTS];
        }
    }
    return tag == TAG_OWN_GROUP ? mask : least;
}

static void append_acl_entry(fksdb_rights *file, uint8_t tag, uint32_t id, mode_t rights)
{
    fksdb_store_32(file->acl + file->size, tag | (uint32_t)rights << 8 * ACL_RIGHTS);
    fksdb_store_32(file->acl + file->size + ACL_ID, id);
    file->size += ACL_ENTRY;
}

static uint64_t rank_of(const uint8_t *entry)
{
    return (uint64_t)entry[0] << 32 | fksdb_load_32(entry + ACL_ID);
}

static int compare_acl_entries(const void *a, const void *b)
{
    return (rank_of(a) > rank_of(b)) - (rank_of(a) < rank_of(b));
}

/* Adds the users and groups that one of the two names, and returns all the rights that they get. */
static mode_t append_named(fksdb_rights *common, const fksdb_rights *one, const fksdb_rights *other,
                           mode_t most)
{
    const size_t earlier = common->size;
    mode_t given = 0;
    for (size_t at = ACL_HEAD; at + ACL_ENTRY <= one->size; at += ACL_ENTRY) {
        const uint8_t *entry = one->acl + at;
        uint32_t id = fksdb_load_32(entry + ACL_ID);
        if ((entry[0] == TAG_USER || entry[0] == TAG_GROUP) &&
            bsearch(entry, common->acl + ACL_HEAD, earlier / ACL_ENTRY, ACL_ENTRY,
                    compare_acl_entries) == NULL) {
            mode_t rights =
                most & sure_rights(one, entry[0], id) & sure_rights(other, entry[0], id);
            append_acl_entry(common, entry[0], id, rights);
            given |= rights;
        }
    }
    qsort(common->acl + ACL_HEAD, common->size / ACL_ENTRY, ACL_ENTRY, compare_acl_entries);
    return given;
}

bool fksdb_rights_intersect(const fksdb_rights *a, const fksdb_rights *b, fksdb_rights *common)
{
    const mode_t both = a->status.st_mode & b->status.st_mode;
    const mode_t owner = both >> 6 & 07;
    const bool same_owner = a->status.st_uid == b->status.st_uid;
    const mode_t most = same_owner ? 07 : owner; /* the old owners are like anybody else now */
    mode_t group = most & sure_rights(a, TAG_OWN_GROUP, NO_ID);
    mode_t others = most & both;
    if (a->status.st_gid == b->status.st_gid) {
        group &= sure_rights(b, TAG_OWN_GROUP, NO_ID);
    } else { /* the first one's group stays, and the members of the other count as others */
        group &= sure_rights(b, TAG_GROUP, (uint32_t)a->status.st_gid);
        others &= sure_rights(b, TAG_OWN_GROUP, NO_ID);
    }
    *common = (fksdb_rights){a->status, malloc(a->size + b->size + 5 * ACL_ENTRY), ACL_HEAD};
    if (common->acl == NULL) {
        return false;
    }
    mode_t mask = group | append_named(common, a, b, most);
    mask |= append_named(common, b, a, most);
    if (common->size == ACL_HEAD) {
        common->size = 0;
    } else {
        mask |= others; /* under an empty mask, Linux would give the named ones these rights */
        fksdb_store_32(common->acl, ACL_VERSION);
        append_acl_entry(common, TAG_OWNER, NO_ID, owner);
        append_acl_entry(common, TAG_OWN_GROUP, NO_ID, group);
        append_acl_entry(common, TAG_MASK, NO_ID, mask);
        append_acl_entry(common, TAG_OTHERS, NO_ID, others);
        qsort(common->acl + ACL_HEAD, common->size / ACL_ENTRY, ACL_ENTRY, compare_acl_entries);
    }
    common->status.st_mode = (mode_t)(S_IFREG | owner << 6 | mask << 3 | others);
    common->status.st_uid = same_owner ? a->status.st_uid : (uid_t)-1;
    return true;
}
