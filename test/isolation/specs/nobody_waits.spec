# A paused merge, VACUUM or seal holds up no insert and no query; the first two, no seal either.
# Only the paused step is ever shown waiting.

setup {
    SELECT make_table(1000), add_segments(3, 1000);
    DELETE FROM t WHERE id % 4 = 3;
}
teardown { DROP TABLE t; }

session slow
step at_merge_written { CALL arm('merge-written'); }
step at_write_page { CALL arm('write-page', skip => 1); }
step at_publish { CALL arm('publish'); }
step at_vacuum_written { CALL arm('vacuum-written'); }
step at_seal_written { CALL arm('seal-written'); }
step merge { SELECT plwah_compact('t_index'); }
step vacuum { VACUUM t; }
step insert_and_seal { SELECT add_rows(50001, 55000); }
teardown { RESET plwah.test_point; }

session user
step insert { SELECT add_rows(10001, 15000); }
step sealed { SELECT pending_rows < 4000 AS sealed FROM plwah_stats('t_index'); }
step flush { SELECT plwah_flush('t_index') > 0 AS flushed; }
step check { SELECT check_index(); }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }

permutation at_merge_written merge insert sealed flush check resume check
permutation at_write_page merge insert sealed flush check resume check
permutation at_publish merge insert sealed flush check resume check
permutation at_vacuum_written vacuum insert sealed flush check resume check
permutation at_merge_written vacuum insert sealed flush check resume check
permutation at_seal_written insert_and_seal insert sealed check resume check
