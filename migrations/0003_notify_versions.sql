-- NOTIFYs may overtake each other, and reach any replica. So the newest version of the dialog
-- information is kept with the key (RFC 4235 section 4.3). It counts only while the key is still
-- lent to the subscription in `notified_for`, because take_query_key leaves both columns alone.
ALTER TABLE query_keys ADD COLUMN notified_for text, ADD COLUMN notified_version bigint;
