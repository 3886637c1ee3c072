# A settler is paused at each step while rows leave, and writers are paused around their marks.

setup {
    SELECT make_table(6000), add_rows(6001, 8000);
    SELECT FROM plwah_track('t');
}
teardown { DROP TABLE t; }

session settler
step at_marks_read { CALL arm('settle-marks-read'); }
step at_judged { CALL arm('settle-judged'); }
step at_written { CALL arm('ledger-written'); }
step at_merged { CALL arm('merge-written'); }
step settle { SELECT FROM plwah_flush('t_index'); }
step analyze { ANALYZE t; }
step compact { SELECT FROM plwah_compact('t_index'); }
teardown { RESET plwah.test_point; }

session writer
step at_mark { CALL arm('mark'); }
step at_commit { CALL arm('settled-at-commit'); }
step begin { BEGIN; }
step remove_few { DELETE FROM t WHERE id IN (3, 7003); }
step remove_many { DELETE FROM t WHERE id % 20 < 10; }
step hot_then_remove { UPDATE t SET id = -id WHERE id = 7993; DELETE FROM t WHERE id = -7993; }
step impatient { SET LOCAL lock_timeout = '1ms'; }
step commit { COMMIT; }
step rollback { ROLLBACK; }
teardown { RESET plwah.test_point; }

session other
step touch { UPDATE t SET b = 'touched' WHERE id % 1000 = 13; }
step build { CREATE INDEX CONCURRENTLY t_second ON t USING plwah (a, b); }
step keep_second { DROP INDEX t_index; ALTER INDEX t_second RENAME TO t_index; }
step check { SELECT check_index(), heap_rows(); }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }
step cancel {
    DO $$ BEGIN
        PERFORM pg_cancel_backend(pid) FROM paused;
        CALL wait_until('NOT EXISTS (TABLE paused)');
    END $$;
}
teardown { DO $$ BEGIN PERFORM pg_advisory_unlock_all(); END $$; }

permutation touch at_marks_read settle remove_few resume check
permutation touch at_judged settle remove_few resume check
permutation touch at_written settle remove_few check resume check

# The heap has the removal, and the list not yet its mark.
permutation at_mark remove_few settle check resume check settle check

# The mark is accounted for while its transaction runs.
permutation begin remove_few settle check commit check settle check
permutation begin remove_few settle rollback check settle check
permutation begin hot_then_remove settle commit check settle check

# A writer has settled its own changes, and then commits or fails.
permutation at_commit remove_many check resume check
permutation at_commit remove_many settle check resume check settle check
permutation at_commit remove_many(cancel) cancel check settle check

# A commit does not queue behind a settler.
permutation touch at_marks_read analyze begin remove_many impatient commit check resume analyze check

# Rows are settled in a segment that is being merged.
permutation at_merged compact remove_many resume check

# A concurrent build waits for the writer that sends it no marks.
permutation begin remove_few build commit keep_second analyze check
