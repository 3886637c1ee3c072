# A count on a tracked table is paused at each step of reading the ledger, while the rows, the ledger
# or the trigger change. It must give what its snapshot sees: 782, or 391 after `remove`.

setup {
    SELECT make_table(6000), add_rows(6001, 8000);
    DELETE FROM t WHERE id <= 100;
    SELECT FROM plwah_track('t');
}
teardown { DROP TABLE t; }

session counter
step at_manifest { CALL arm('manifest-read'); }
step at_ledger { CALL arm('ledger-read'); }
step at_marks { CALL arm('marks-read'); }
step at_layers { CALL arm('layers-read'); }
step count { SELECT check_path('aggregate', 'a = 3'); }
step page { SELECT check_page('SELECT b, a FROM t WHERE a = 3 ORDER BY b DESC LIMIT 1000'); }
step begin { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step state { SELECT reason, heap_rows() > 3000 AS by_heap FROM plwah_tracking('t'); }
step commit { COMMIT; }
teardown { RESET plwah.test_point; }

session writer
step remove { DELETE FROM t WHERE id % 20 < 10; }
step move { UPDATE t SET a = a + 1; }
step flush { SELECT FROM plwah_flush('t_index'); }
step compact { ALTER TABLE t SET (vacuum_truncate = off); SELECT FROM plwah_compact('t_index'); }
step vacuum { VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t; }
step refill { SELECT FROM add_rows(9001, 13000); }
step disable { ALTER TABLE t DISABLE TRIGGER ALL; }
step track { SELECT FROM plwah_track('t'); }
step new_reader { SELECT check_path('aggregate', 'a = 3'), heap_rows(); }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }

# Rows leave after the snapshot was taken, and are settled, sealed or merged.
permutation at_manifest count remove resume
permutation at_ledger count remove flush resume
permutation at_marks count move move flush resume
permutation at_layers count move move compact move resume

# They left before, and VACUUM gives their places to new rows.
permutation remove at_manifest count vacuum refill resume
permutation remove at_ledger count vacuum refill resume
permutation remove at_layers count vacuum refill compact resume

# An ordered scan asks about the rows of a round only when it has found them.
permutation at_ledger page remove flush resume
permutation remove at_ledger page vacuum refill resume
permutation remove at_layers page vacuum refill compact resume

# The trigger goes off and on under a reader that has its lock.
permutation at_ledger count disable remove track resume
permutation at_layers count disable remove track resume
permutation count disable remove count state track count state
permutation begin count disable remove track count state commit count state

# An old snapshot is right, and does not slow a new one.
permutation begin count remove count flush count state new_reader commit
