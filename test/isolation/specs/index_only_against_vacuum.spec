# An index-only scan has read the index and is about to read the visibility map, when VACUUM removes
# half of its rows and marks their pages all-visible. It must return 495 rows, not 990.

setup { SELECT make_table(10000); }
setup { VACUUM t; }
setup { DELETE FROM t WHERE id % 20 = 3; }
teardown { DROP TABLE t; }

session scanner
setup {
    SET enable_seqscan = off;
    SET enable_bitmapscan = off;
    SET plwah.enable_aggregate = off;
    SET cpu_operator_cost = 0;
}
step plan { SELECT plan_of('SELECT b FROM t WHERE a = 3') ~ 'Index Only' AS index_only; }
step first_batch { CALL arm('visibility-map'); }
step second_batch { CALL arm('visibility-map', skip => 1); }
step scan { SELECT count(b) FROM t WHERE a = 3; }
teardown { RESET plwah.test_point; }

session vacuumer
step vacuum { VACUUM (INDEX_CLEANUP ON) t; }
step all_visible {
    SELECT relallvisible = relpages AS all_visible FROM pg_class WHERE relname = 't';
}

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }

permutation plan first_batch scan vacuum all_visible resume
permutation plan second_batch scan vacuum all_visible resume
