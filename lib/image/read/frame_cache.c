#include "lib/image/read/frame_cache.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <xxhash.h>

#include "lib/text/units.h"

#define NO_SLOT UINT32_MAX

/* A frame's entry is one of these, or FIRST_SLOT plus its slot. */
enum {
	ENTRY_ZEROS,
	ENTRY_ABSENT,
	ENTRY_COMING,
	FIRST_SLOT
};

struct slot {
	uint64_t frame;
	bool is_spare; /* it is filled, and has never been asked for */
};

struct frame_cache {
	uint32_t frame_bytes;
	uint8_t *memory;
	struct device *scratch;
	uint64_t *checksums; /* of each block in scratch space */

	pthread_mutex_t lock;
	uint32_t *entries;
	uint64_t nr_frames;
	struct slot *slots;
	uint32_t nr_slots, nr_taken;
	uint32_t nr_candidates; /* no later slot is spare */
	bool is_settled;
};

static uint64_t capacity_bytes(const struct frame_cache *cache)
{
	return (uint64_t)cache->nr_slots * cache->frame_bytes;
}

static int open_store(struct frame_cache *cache, const char *scratch, struct error *err)
{
	const uint64_t size_bytes = capacity_bytes(cache);
	void *memory;

	if (scratch) {
		cache->checksums = calloc(size_bytes / CACHE_BLOCK_BYTES, sizeof(uint64_t));
		return cache->checksums ?
			       device_open_scratch(&cache->scratch, scratch, size_bytes, err) :
			       error_no_memory(err);
	}
	memory = mmap(NULL, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (memory == MAP_FAILED)
		return error_errno(err, "cannot take %s of memory", format_size(size_bytes).text);
	/* Only for speed. */
	madvise(memory, size_bytes, MADV_HUGEPAGE);
	madvise(memory, size_bytes, MADV_DONTFORK);
	cache->memory = memory;
	return 0;
}

int frame_cache_open(struct frame_cache **out, const struct extent_set *data, uint32_t frame_bytes,
		     uint64_t budget_bytes, const char *scratch, struct error *err)
{
	const uint64_t nr_slots = min_u64(
		min_u64(div_round_up(extent_set_bytes(data), frame_bytes), NO_SLOT - FIRST_SLOT),
		budget_bytes / frame_bytes);
	const uint64_t nr_frames = div_round_up(extent_set_end(data), frame_bytes);
	struct frame_cache *cache;

	*out = NULL;
	if (!nr_slots)
		return 0;
	cache = malloc(sizeof(*cache));
	if (!cache)
		return error_no_memory(err);
	*cache = (struct frame_cache){ .frame_bytes = frame_bytes,
				       .lock = PTHREAD_MUTEX_INITIALIZER,
				       .entries = calloc(nr_frames, sizeof(uint32_t)),
				       .nr_frames = nr_frames,
				       .slots = calloc(nr_slots, sizeof(struct slot)),
				       .nr_slots = (uint32_t)nr_slots };
	if (cache->entries && cache->slots ? open_store(cache, scratch, err) :
					     error_no_memory(err)) {
		frame_cache_close(cache);
		return -1;
	}
	extent_set_for_each(e, data)
		for (uint64_t at = e->start_bytes; at < e->end_bytes; at += frame_bytes)
			cache->entries[at / frame_bytes] = ENTRY_ABSENT;
	*out = cache;
	return 0;
}

void frame_cache_close(struct frame_cache *cache)
{
	if (!cache)
		return;
	if (cache->memory)
		munmap(cache->memory, capacity_bytes(cache));
	device_close(cache->scratch);
	free(cache->checksums);
	free(cache->entries);
	free(cache->slots);
	free(cache);
}

/* With the lock held. Writing to scratch space would cost a rollback more than it saves. */
static uint32_t next_slot(struct frame_cache *cache, bool is_wanted)
{
	if (cache->scratch && cache->is_settled)
		return NO_SLOT;
	if (cache->nr_taken < cache->nr_slots)
		return cache->nr_taken;
	if (!is_wanted)
		return NO_SLOT;
	while (cache->nr_candidates && !cache->slots[cache->nr_candidates - 1].is_spare)
		cache->nr_candidates--;
	return cache->nr_candidates ? cache->nr_candidates - 1 : NO_SLOT;
}

bool frame_cache_has_room(struct frame_cache *cache, bool is_wanted)
{
	bool has;

	pthread_mutex_lock(&cache->lock);
	has = next_slot(cache, is_wanted) != NO_SLOT;
	pthread_mutex_unlock(&cache->lock);
	return has;
}

static uint32_t reserve(struct frame_cache *cache, uint64_t frame, bool is_wanted)
{
	uint32_t slot = NO_SLOT;

	pthread_mutex_lock(&cache->lock);
	if (frame < cache->nr_frames && cache->entries[frame] == ENTRY_ABSENT)
		slot = next_slot(cache, is_wanted);
	if (slot != NO_SLOT) {
		if (slot == cache->nr_taken)
			cache->nr_taken++;
		else
			cache->entries[cache->slots[slot].frame] = ENTRY_ABSENT;
		cache->slots[slot] = (struct slot){ frame, false };
		cache->entries[frame] = ENTRY_COMING;
	}
	pthread_mutex_unlock(&cache->lock);
	return slot;
}

static int store(struct frame_cache *cache, uint32_t slot, const uint8_t *content,
		 struct error *err)
{
	const uint64_t offset_bytes = (uint64_t)slot * cache->frame_bytes;

	if (cache->memory) {
		memcpy(cache->memory + offset_bytes, content, cache->frame_bytes);
		return 0;
	}
	for (uint64_t at = 0; at < cache->frame_bytes; at += CACHE_BLOCK_BYTES)
		cache->checksums[(offset_bytes + at) / CACHE_BLOCK_BYTES] =
			XXH3_64bits(content + at, CACHE_BLOCK_BYTES);
	return device_write(cache->scratch, content, cache->frame_bytes, offset_bytes, err);
}

int frame_cache_offer(struct frame_cache *cache, struct extent span, uint8_t *content,
		      bool is_wanted, struct error *err)
{
	const uint64_t frame = span.start_bytes / cache->frame_bytes;
	const uint32_t slot = reserve(cache, frame, is_wanted);

	if (slot == NO_SLOT)
		return 0;
	memset(content + extent_bytes(&span), 0, cache->frame_bytes - extent_bytes(&span));
	if (store(cache, slot, content, err))
		return -1;
	pthread_mutex_lock(&cache->lock);
	cache->entries[frame] = FIRST_SLOT + slot;
	cache->slots[slot].is_spare = !is_wanted;
	if (!is_wanted && slot >= cache->nr_candidates)
		cache->nr_candidates = slot + 1;
	pthread_mutex_unlock(&cache->lock);
	return 0;
}

int frame_cache_lacking(struct frame_cache *cache, struct extent_set *frames, struct error *err)
{
	uint32_t nr_free = cache->nr_slots - cache->nr_taken;

	for (uint64_t frame = 0; frame < cache->nr_frames && nr_free; frame++) {
		if (cache->entries[frame] != ENTRY_ABSENT)
			continue;
		if (extent_set_add(frames, frame * cache->frame_bytes, cache->frame_bytes, err))
			return -1;
		nr_free--;
	}
	return 0;
}

int frame_cache_settle(struct frame_cache *cache, struct error *err)
{
	cache->is_settled = true;
	return cache->scratch ? device_flush(cache->scratch, err) : 0;
}

uint64_t frame_cache_bytes(const struct frame_cache *cache)
{
	return (uint64_t)cache->nr_taken * cache->frame_bytes;
}

struct cached frame_cache_find(struct frame_cache *cache, uint64_t offset_bytes)
{
	const uint64_t frame = offset_bytes / cache->frame_bytes;
	struct cached found = { .end_bytes = (frame + 1) * cache->frame_bytes };
	uint64_t position_bytes;
	uint32_t entry;

	pthread_mutex_lock(&cache->lock);
	entry = frame < cache->nr_frames ? cache->entries[frame] : ENTRY_ZEROS;
	if (entry >= FIRST_SLOT)
		cache->slots[entry - FIRST_SLOT].is_spare = false;
	pthread_mutex_unlock(&cache->lock);
	if (entry < FIRST_SLOT) {
		found.kind = entry == ENTRY_ZEROS ? CACHED_ZEROS : CACHED_NOT;
		return found;
	}
	position_bytes = (uint64_t)(entry - FIRST_SLOT) * cache->frame_bytes +
			 offset_bytes % cache->frame_bytes;
	found.kind = cache->memory ? CACHED_IN_MEMORY : CACHED_IN_SCRATCH;
	found.bytes = cache->memory ? cache->memory + position_bytes : NULL;
	found.scratch = cache->scratch;
	found.scratch_offset_bytes = position_bytes;
	return found;
}

bool frame_cache_vouches(const struct frame_cache *cache, const uint8_t *bytes, size_t length_bytes,
			 uint64_t scratch_offset_bytes)
{
	for (size_t at = 0; at < length_bytes; at += CACHE_BLOCK_BYTES)
		if (cache->checksums[(scratch_offset_bytes + at) / CACHE_BLOCK_BYTES] !=
		    XXH3_64bits(bytes + at, CACHE_BLOCK_BYTES))
			return false;
	return true;
}

bool frame_cache_read(struct frame_cache *cache, struct extent part, uint8_t *buf)
{
	const uint64_t start = round_down_to(part.start_bytes, CACHE_BLOCK_BYTES);
	const size_t length_bytes = round_up_to(part.end_bytes, CACHE_BLOCK_BYTES) - start;
	const struct cached found = frame_cache_find(cache, start);
	uint8_t *blocks = buf - (part.start_bytes - start);
	struct error ignored;

	if (found.bytes) {
		memcpy(blocks, found.bytes, length_bytes);
		return true;
	}
	return found.scratch &&
	       device_read(found.scratch, blocks, length_bytes, found.scratch_offset_bytes,
			   &ignored) == 0 &&
	       frame_cache_vouches(cache, blocks, length_bytes, found.scratch_offset_bytes);
}
