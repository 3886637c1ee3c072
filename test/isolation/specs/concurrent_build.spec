# CREATE INDEX CONCURRENTLY and REINDEX CONCURRENTLY, paused before and after the new index takes
# inserts, while rows are added, changed and deleted.

setup {
    SELECT make_table(3000);
    ALTER TABLE t ADD note int;
}
teardown { DROP TABLE t; }

session builder
step drop { DROP INDEX t_index; }
step after_scan { CALL arm('build-written'); }
step before_listing { CALL arm('vacuum-pending-marked'); }
step while_listing { CALL arm('vacuum-claimed'); }
step after_listing { CALL arm('vacuum-marked'); }
step create { CREATE INDEX CONCURRENTLY t_index ON t USING plwah (a, b) WITH (pending_limit = 64); }
step reindex { REINDEX INDEX CONCURRENTLY t_index; }
teardown { RESET plwah.test_point; }

session writer
step write {
    SELECT add_rows(3001, 10000);
    UPDATE t SET a = 3 WHERE id % 7 = 0;
    UPDATE t SET note = 1 WHERE id % 5 = 0;
    DELETE FROM t WHERE id % 4 = 0;
}
step check { SELECT check_index(); }
step paths_taken {
    SELECT path, (SELECT plan_of('SELECT count(*) FROM t WHERE a = 3') ~ 't_index'
                  FROM use_path(path)) AS uses_index
    FROM unnest(ARRAY['bitmap', 'scan', 'aggregate']) path;
}
step verify { SELECT plwah_verify('t_index'); }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }
step cancel {
    DO $$ BEGIN
        PERFORM pg_cancel_backend(pid) FROM paused;
        CALL wait_until('NOT EXISTS (TABLE paused)');
    END $$;
}

permutation drop after_scan create write paths_taken resume paths_taken check
permutation drop before_listing create write resume check
permutation drop while_listing create write resume check
permutation drop after_listing create write resume check

permutation after_scan reindex write check resume check
permutation before_listing reindex write check resume check
permutation while_listing reindex write check resume check

# The index that a cancel leaves takes inserts but never answers, until it is rebuilt.
permutation drop after_listing create cancel resume write paths_taken verify reindex check
