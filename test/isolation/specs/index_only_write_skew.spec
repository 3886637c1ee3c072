# Each transaction reads, from the index alone, rows that the other deletes. One has to fail.

setup { SELECT make_table(10000); }
setup { VACUUM t; }
teardown { DROP TABLE t; }

session one
setup {
    BEGIN ISOLATION LEVEL SERIALIZABLE;
    SET LOCAL plwah.enable_aggregate = off;
    SET LOCAL cpu_operator_cost = 0;
}
step plan { SELECT plan_of('SELECT b FROM t WHERE a = 1') ~ 'Index Only' AS index_only; }
step read_ones { SELECT count(b) FROM t WHERE a = 1; }
step delete_two { DELETE FROM t WHERE ctid = '(0,2)'; }
step commit_one { COMMIT; }

session two
setup {
    BEGIN ISOLATION LEVEL SERIALIZABLE;
    SET LOCAL plwah.enable_aggregate = off;
    SET LOCAL cpu_operator_cost = 0;
}
step read_twos { SELECT count(b) FROM t WHERE a = 2; }
step delete_one { DELETE FROM t WHERE ctid = '(0,1)'; }
step commit_two { COMMIT; }

permutation plan read_ones read_twos delete_two delete_one commit_one commit_two
