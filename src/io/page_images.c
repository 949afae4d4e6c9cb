#include "io/page_images.h"

#include "base/file.h"

#include <dirent.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { SHORTEST_STRETCH = 16 };

/* The frame's number in a name that ends in _00000.png, or -1. `prefix` is the length before it. */
static long frame_of(const char *name, size_t *prefix) {
    const char *bar = strrchr(name, '_');
    const size_t digits = bar ? strspn(bar + 1, "0123456789") : 0;
    *prefix = bar ? (size_t)(bar - name) : 0;
    if (digits < 5 || digits > 9 || strcmp(bar + 1 + digits, ".png") != 0) return -1;
    return strtol(bar + 1, NULL, 10);
}

static int is_image(const struct dirent *entry) {
    size_t prefix;
    return entry->d_name[0] != '.' && frame_of(entry->d_name, &prefix) >= 0;
}

/* Orders two images by series, and gives the second's frame less the first's. */
static int compare_series(const struct dirent *a, const struct dirent *b, long *later) {
    size_t length[2];
    *later = frame_of(b->d_name, &length[1]) - frame_of(a->d_name, &length[0]);
    if (length[0] != length[1]) return length[0] < length[1] ? -1 : 1;
    return memcmp(a->d_name, b->d_name, length[0]);
}

static int by_series_and_frame(const struct dirent **a, const struct dirent **b) {
    long later;
    const int order = compare_series(*a, *b, &later);
    return order ? order : (later < 0) - (later > 0);
}

/* The last image of the list's entry that starts with the image `first`. */
static int end_of_entry(struct dirent **images, int count, int first) {
    int last = first;
    long later;
    while (last + 1 < count && compare_series(images[last], images[last + 1], &later) == 0 &&
           later == 1)
        last++;
    return last - first + 1 >= SHORTEST_STRETCH ? last : first;
}

static bool add_entries(struct dirent **images, int count, size_t most, cJSON *list) {
    size_t entries = 0;
    for (int first = 0; first < count; first = end_of_entry(images, count, first) + 1) entries++;
    const size_t stride = 1 + entries / most;
    for (int first = 0, entry = 0; first < count; entry++) {
        const int last = end_of_entry(images, count, first);
        long later;
        const bool newest =
            last + 1 == count || compare_series(images[last], images[last + 1], &later);
        const char *ends[] = {images[first]->d_name, images[last]->d_name};
        if ((newest || entry % stride == 0) &&
            !cJSON_AddItemToArray(list, last > first ? cJSON_CreateStringArray(ends, 2)
                                                     : cJSON_CreateString(ends[0])))
            return false;
        first = last + 1;
    }
    return true;
}

bl_status bl_page_list_images(const char *directory, size_t most, cJSON *list, bl_error *error) {
    char path[BL_PATH_SIZE];
    BL_TRY(bl_path(path, error, "%s/images", directory));
    struct dirent **images = NULL;
    const int count = scandir(path, &images, is_image, by_series_and_frame);
    if (count < 0) return BL_OK; /* the page does without a folder that cannot be read */
    const bool added = add_entries(images, count, most, list);
    for (int i = 0; i < count; i++) free(images[i]);
    free(images);
    return added ? BL_OK : BL_FAIL(error, BL_FAILED, "out of memory writing index.html");
}
