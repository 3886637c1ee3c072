# A count has copied the pending rows. VACUUM then flags the deleted ones, and a settler passes over
# them before VACUUM has finished. The count must still leave them out, and give 198.

setup {
    SELECT make_table(0);
    ALTER INDEX t_index SET (pending_limit = 1024);
    SELECT add_rows(1, 3000);
    DELETE FROM t WHERE id <= 1000;
    SELECT FROM plwah_track('t');
}
teardown { DROP TABLE t; }

session counter
step at_pending { CALL arm('pending-read'); }
step count { SELECT check_path('aggregate', 'a = 3'); }
teardown { RESET plwah.test_point; }

session vacuumer
step at_flagged { CALL arm('vacuum-pending-marked'); SET plwah.test_lock = 2; }
step vacuum { VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t; }
teardown { RESET plwah.test_point; }

session writer
step add_page { SELECT FROM add_rows(5001, 5400); }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1), pg_advisory_lock(2); END $$; }
step resume_count { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }
step resume_vacuum { DO $$ BEGIN PERFORM pg_advisory_unlock(2); END $$; }

permutation at_pending count at_flagged vacuum add_page resume_count resume_vacuum
