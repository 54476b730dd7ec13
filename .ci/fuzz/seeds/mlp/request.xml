<svc_init ver="3.4.0"><eme_lir><msid type="MSISDN">34600111222</msid><esrk>1</esrk><eqop><resp_timer>2</resp_timer></eqop><loc_type type="INITIAL"/></eme_lir></svc_init>
