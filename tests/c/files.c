/* What `ahs_save` keeps of the file that it replaces: links, protection, owner and group. */
#include "process.h"
#include <grp.h>
#include <sys/stat.h>

/* Numbers that need no entry among the system's users and groups. */
enum { USER = 61001, OWN_GROUP = 61002, SHARED_GROUP = 61003, FOREIGN_GROUP = 61004 };

static struct stat status_of(const char *path) {
    struct stat found;
    REQUIRE(lstat(path, &found) == 0);
    return found;
}

static void make_empty(const char *path, uid_t owner, gid_t group, mode_t mode) {
    FILE *file = fopen(path, "w");
    REQUIRE(file && fclose(file) == 0 && chown(path, owner, group) == 0 && chmod(path, mode) == 0);
}

static void require_saved(const char *path, uid_t owner, gid_t group, mode_t mode) {
    struct stat found = status_of(path);
    REQUIRE(found.st_size > 0 && found.st_uid == owner && found.st_gid == group);
    REQUIRE((found.st_mode & 07777) == mode && unlink(path) == 0);
}

static void links(ahs_solver *s) {
    REQUIRE(mkdir("inner", 0700) == 0);
    REQUIRE(symlink("inner/second", "first") == 0 && symlink("target", "inner/second") == 0);
    OK(ahs_save(s, "first"));
    REQUIRE(S_ISLNK(status_of("first").st_mode) && S_ISLNK(status_of("inner/second").st_mode));
    OK(ahs_load(s, "inner/target"));
    REQUIRE(!unlink("first") && !unlink("inner/second"));
    REQUIRE(!unlink("inner/target") && !rmdir("inner"));

    const char *hopeless[] = {"link", "absent/target"};
    for (int k = 0; k < 2; k++) {
        REQUIRE(symlink(hopeless[k], "link") == 0);
        GIVES(AHS_ERROR_FILE, ahs_save(s, "link"));
        REQUIRE(S_ISLNK(status_of("link").st_mode) && unlink("link") == 0);
    }
}

static void read_only(ahs_solver *s) {
    make_empty("kept", getuid(), getgid(), 0444);
    GIVES(AHS_ERROR_FILE, ahs_save(s, "kept"));
    REQUIRE(strstr(ahs_last_error(s), "read-only") != NULL);
    REQUIRE(status_of("kept").st_size == 0 && unlink("kept") == 0);
}

static void owners_and_groups(ahs_solver *s) {
    make_empty("theirs", USER, SHARED_GROUP, 0640);
    OK(ahs_save(s, "theirs"));
    require_saved("theirs", USER, SHARED_GROUP, 0640);

    make_empty("shared", 0, SHARED_GROUP, 0660);
    make_empty("foreign", USER, FOREIGN_GROUP, 0664);
    make_empty("roots", 0, 0, 0644);
    REQUIRE(chown(".", USER, OWN_GROUP) == 0);
    pid_t child = fork();
    if (child == 0) {
        gid_t shared = SHARED_GROUP;
        REQUIRE(setgroups(1, &shared) == 0 && setgid(OWN_GROUP) == 0 && setuid(USER) == 0);
        OK(ahs_save(s, "shared"));
        OK(ahs_save(s, "foreign"));
        GIVES(AHS_ERROR_FILE, ahs_save(s, "roots"));
        ahs_destroy(s);
        _exit(0);
    }
    require_success(child);
    require_saved("shared", USER, SHARED_GROUP, 0660);
    require_saved("foreign", USER, OWN_GROUP, 0644);
    REQUIRE(status_of("roots").st_size == 0 && unlink("roots") == 0);
}

int main(void) {
    char folder[] = "/tmp/ahs_files_XXXXXX";
    REQUIRE(mkdtemp(folder) != NULL && chdir(folder) == 0);
    ahs_solver *s = gaussian("u_t = u_xx");
    links(s);
    read_only(s);
    if (getuid() == 0) owners_and_groups(s);
    else puts("owners and groups were NOT tested: that takes root");
    ahs_destroy(s);
    /* The folder can be removed only if no temporary file was left in it. */
    REQUIRE(rmdir(folder) == 0);
    return 0;
}
