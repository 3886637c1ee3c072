# VACUUM and a merge, each paused at every step while the other runs, and each cancelled. The slots
# that VACUUM frees are then refilled: a mark that was lost would let a row match its old keys.

setup {
    SELECT make_table(1000), add_segments(2, 500);
    DELETE FROM t WHERE id % 4 = 3;
}
teardown { DROP TABLE t; }

session merger
step at_merge_chosen { CALL arm('merge-chosen'); }
step at_merge_claimed { CALL arm('merge-claimed'); }
step at_merge_written { CALL arm('merge-written'); }
step at_merge_published { CALL arm('merge-published'); }
step merge { SELECT plwah_compact('t_index'); }
step merge_ends { }
teardown { RESET plwah.test_point; }

session vacuumer
step at_pending_marked { CALL arm('vacuum-pending-marked'); }
step at_vacuum_claimed { CALL arm('vacuum-claimed', skip => 1); }
step at_vacuum_written { CALL arm('vacuum-written', skip => 1); }
step at_vacuum_published { CALL arm('vacuum-published'); }
step at_vacuum_marked { CALL arm('vacuum-marked'); }
step vacuum { VACUUM t; }
step vacuum_again { VACUUM t; }
step vacuum_ends { }
teardown { RESET plwah.test_point; }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }
step cancel {
    DO $$ BEGIN
        PERFORM pg_cancel_backend(pid) FROM paused;
        CALL wait_until('NOT EXISTS (TABLE paused)');
    END $$;
}
step refill { INSERT INTO t SELECT 0, 77, 'refill' FROM generate_series(1, 500); }
step check { SELECT check_index(), indexed_rows(); }

# Once resumed, each may wait for the other; an empty step makes the tester sit that out.

# Before its claims the merge holds nothing up, and finds its segments gone.
permutation at_merge_chosen merge vacuum resume refill check
# After them VACUUM waits, and then marks the merged segment.
permutation at_merge_claimed merge vacuum(merge) resume merge_ends refill check
permutation at_merge_written merge vacuum(merge) resume merge_ends refill check
# Once it is published, the merged segment is still claimed by its writer.
permutation at_merge_published merge vacuum(merge) resume merge_ends refill check

permutation at_pending_marked vacuum merge resume refill check
# The merge waits for the segment that VACUUM is at, and takes marked and unmarked ones together.
permutation at_vacuum_claimed vacuum merge(vacuum) resume vacuum_ends refill check
permutation at_vacuum_written vacuum merge(vacuum) resume vacuum_ends refill check
permutation at_vacuum_published vacuum merge(vacuum) resume vacuum_ends refill check
permutation at_vacuum_marked vacuum merge resume refill check

permutation at_merge_written merge cancel vacuum resume refill check
permutation at_merge_written merge vacuum(merge) cancel resume refill check
permutation at_vacuum_written vacuum cancel resume merge vacuum_again refill check
