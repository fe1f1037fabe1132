// SPDX-License-Identifier: GPL-3.0-or-later
// Tests of a sender and a receiver that make one station.
#pragma once

void a_station_knows_its_marks_however_late_they_return(void** state);
void no_acknowledgement_is_taken_for_a_packet(void** state);
