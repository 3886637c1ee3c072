# An ordered scan is paused within its first round, or before its second, while a seal or a merge
# moves its rows or VACUUM removes some. It must return the rows of a sort, in the same order.

setup { SELECT make_table(1000), add_segments(1, 1000), add_rows(2001, 3000); }
setup { DELETE FROM t WHERE id % 20 = 3; }
teardown { DROP TABLE t; }

session reader
setup { SET work_mem = 64; }
step second_segment { CALL arm('segment-opened', skip => 1); }
step second_round { CALL arm('manifest-read', skip => 1); }
step before_map { CALL arm('visibility-map'); }
step page { SELECT check_page('SELECT b, a FROM t WHERE a < 8 ORDER BY b DESC, a LIMIT 2000'); }
teardown { RESET plwah.test_point; }

session writer
step seal { SELECT add_segments(1, 100); }
step merge { SELECT plwah_compact('t_index'); }
step reuse_pages { SELECT add_segments(5, 1000); }
step vacuum { VACUUM (INDEX_CLEANUP ON) t; }
step delete { DELETE FROM t WHERE id % 20 = 4 AND id < 1000; }

session control
setup { DO $$ BEGIN PERFORM pg_advisory_lock(1); END $$; }
step resume { DO $$ BEGIN PERFORM pg_advisory_unlock(1); END $$; }

permutation second_segment page merge reuse_pages resume
permutation second_round page seal resume
permutation second_round page merge reuse_pages resume
permutation second_round page vacuum reuse_pages resume
permutation vacuum delete before_map page vacuum resume
