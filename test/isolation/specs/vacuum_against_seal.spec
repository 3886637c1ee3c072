# VACUUM and a seal, each paused at every step while the other runs. The slots that VACUUM frees
# are then refilled: a row that it missed would match its old keys.

setup {
    SELECT make_table(1000), add_rows(1001, 2000);
    DELETE FROM t WHERE id % 2 = 1;
}
teardown { DROP TABLE t; }

session sealer
step at_seal_written { CALL arm('seal-written'); }
step at_seal_published { CALL arm('seal-published'); }
step flush { SELECT plwah_flush('t_index'); }
step flush_ends { }
step insert_and_flush { SELECT add_segments(1, 500); }
teardown { RESET plwah.test_point; }

session vacuumer
step at_pending_marked { CALL arm('vacuum-pending-marked'); }
step at_vacuum_written { CALL arm('vacuum-written'); }
step at_vacuum_marked { CALL arm('vacuum-marked'); }
step vacuum { VACUUM t; }
teardown { RESET plwah.test_point; }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }
step refill { INSERT INTO t SELECT 0, 77, 'refill' FROM generate_series(1, 1000); }
step check { SELECT check_index(), indexed_rows(); }

permutation at_seal_written flush vacuum(flush) resume flush_ends refill check
permutation at_seal_published flush vacuum(flush) resume flush_ends refill check

permutation at_pending_marked vacuum insert_and_flush resume refill check
permutation at_vacuum_written vacuum insert_and_flush resume refill check
permutation at_vacuum_marked vacuum insert_and_flush resume refill check
