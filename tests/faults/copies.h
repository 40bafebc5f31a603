/* Tests of power cuts under what is written beside the store. */
#ifndef BANYAN_TESTS_FAULTS_COPIES_H
#define BANYAN_TESTS_FAULTS_COPIES_H

void a_replaced_file_is_old_or_new(void **state);
void a_backup_is_whole_or_absent(void **state);

#endif
